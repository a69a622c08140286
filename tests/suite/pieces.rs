//! The pieces of a query have its answers between them, once each and in order.

use std::process::Command;

use andorra::{Engine, Query, Schedule, Ticket};

use crate::sharing::{QUERIES, SEARCHES, engine};
use crate::support::{andorra, andorra_in, folder_with, snapshot};

fn answers(query: Query<'_>) -> Vec<String> {
    query.map(|answer| answer.map_or_else(|error| error.to_string(), |answer| answer.to_string())).collect()
}

/// Each piece is run by an engine that has not seen the others, from the text of its ticket.
fn gathered(schedule: Schedule, query: &str, tickets: &[Ticket]) -> Vec<String> {
    let worker = engine(Engine::builder().schedule(schedule).warm_up(0));
    tickets
        .iter()
        .flat_map(|ticket| answers(worker.piece(query, &[], &ticket.to_string().parse().unwrap()).unwrap()))
        .collect()
}

#[test]
fn pieces_and_their_pieces_make_the_whole() {
    for (query, schedule) in QUERIES.iter().flat_map(|query| [(query, Schedule::Andorra), (query, Schedule::Prolog)]) {
        let mut engine = engine(Engine::builder().schedule(schedule));
        let expected = answers(engine.query(query).unwrap());
        let tickets = engine.split(query, &[], 5).unwrap_or_else(|error| panic!("{query}: {error}"));
        assert!((4..=5).contains(&tickets.len()), "{query} by {schedule:?}: {tickets:?}");
        assert_eq!(gathered(schedule, query, &tickets), expected, "{query}");
        let finer: Vec<Ticket> =
            tickets.iter().flat_map(|ticket| engine.split_piece(query, &[], ticket, 4).unwrap()).collect();
        assert_eq!(gathered(schedule, query, &finer), expected, "{query}");
    }
}

#[test]
fn an_error_is_raised_by_the_piece_that_has_it() {
    let (query, mut engine) = ("between(1, 40, N), must_be(between(1, 25), N)", engine(Engine::builder()));
    let (expected, tickets) = (answers(engine.query(query).unwrap()), engine.split(query, &[], 8).unwrap());
    assert_eq!((expected.len(), tickets.len()), (26, 8));
    assert_eq!(gathered(Schedule::Andorra, query, &tickets)[..26], expected);
}

#[test]
fn no_piece_ends_where_a_cut_could_reach() {
    let mut engine = Engine::from_source(
        "first(X) :- between(1, 50, X), X * X > 90, !.
         either(X) :- between(1, 9, Y), ( Y < 3, X = Y ; Y > 5, !, X = last ).
         after(X, Y) :- first(X), between(1, X, Y).",
    )
    .unwrap();
    let tickets = engine.split("after(X, Y)", &[], 4).unwrap();
    let found: Vec<String> =
        tickets.iter().flat_map(|ticket| answers(engine.piece("after(X, Y)", &[], ticket).unwrap())).collect();
    assert_eq!((tickets.len(), found), (4, answers(engine.query("after(X, Y)").unwrap())));
    for query in ["first(X)", "either(X)", "between(1, 9, X), X > 4, !"] {
        assert!(engine.split(query, &[], 4).unwrap_err().to_string().contains("only a pure query"), "{query}");
    }
}

#[test]
fn what_cannot_be_trusted_is_refused() {
    let files = [
        ("p.pl", "d(1). d(2). d(3).\nloud(X) :- d(X), shout(X).\nshout(X) :- write(X).\n"),
        ("q.pl", "d(1). d(2). d(4).\n"),
    ];
    let tickets = andorra(&files, &["split", "p.pl", "-q", "d(X)", "--pieces", "2"], "").stdout;
    let ticket = tickets.lines().next().unwrap();
    let parts: Vec<&str> = ticket.split('_').collect();
    let changed = |at: usize, text: &str| [&parts[..at], &[text], &parts[at + 1..]].concat().join("_");
    let run = |file, query, ticket: &str| andorra(&files, &["run", file, "-q", query, "--piece", ticket], "");
    let refusals = [
        andorra(&files, &["split", "p.pl", "-q", "loud(X)", "--pieces", "2"], ""),
        andorra(&files, &["split", "p.pl", "-q", "d(X), atom_concat(sh, out, P), call(P, X)", "--pieces", "2"], ""),
        andorra(&files, &["split", "p.pl", "-q", "d(X), Y is random(9)", "--pieces", "2"], ""),
        run("q.pl", "d(X)", ticket),
        run("p.pl", "d(X), true", ticket),
        run("p.pl", "d(X)", &changed(1, "7")),
        run("p.pl", "d(X)", &changed(2, "beef")),
        run("p.pl", "d(X)", &changed(0, "0.1.9")),
        run("p.pl", "d(X)", "nonsense"),
    ];
    let shown: String =
        refusals.iter().map(|outcome| outcome.stderr.replace(env!("CARGO_PKG_VERSION"), "THIS") + "\n").collect();
    snapshot("message__pieces", &shown);
    assert!(refusals.iter().all(|outcome| outcome.status == Some(2)));
    let empty = andorra(&files, &["split", "p.pl", "-q", "d(9)", "--pieces", "2"], "").stdout;
    assert_eq!(run("p.pl", "d(9)", &empty).shown(), "--- exit 0\n");
}

#[test]
#[ignore = "needs GNU Parallel"]
fn gnu_parallel_runs_the_pieces() {
    let folder = folder_with(&[("searches.pl", SEARCHES)]);
    let pipeline = r#""$0" split searches.pl -q 'queens(9, Qs)' --pieces 12 |
        parallel --will-cite --keep-order --quote "$0" run searches.pl -q 'queens(9, Qs)' --piece"#;
    let ran = Command::new("sh")
        .args(["-c", pipeline, env!("CARGO_BIN_EXE_andorra")])
        .current_dir(folder.path())
        .output()
        .unwrap();
    let whole = andorra_in(folder.path(), &["run", "searches.pl", "-q", "queens(9, Qs)"], "").stdout;
    assert!(ran.status.success(), "{}", String::from_utf8_lossy(&ran.stderr));
    assert_eq!((String::from_utf8_lossy(&ran.stdout).into_owned(), whole.lines().count()), (whole, 352));
}
