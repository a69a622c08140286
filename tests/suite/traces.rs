//! `--trace`, and what goes into the page.

use std::sync::{Arc, Mutex};

use andorra::{Action, Engine, Step, TracePage};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use serde_json::Value;

use crate::contract::transcript;
use crate::support::{andorra, root, run, snapshot};

pub const PAIRS: &str = r"pair(X, Y) :-
    digit(X), between(1, 3, Y),
    X < Y,
    \+ taken(X-Y).
digit(1).
digit(2).
taken(1-2).
";

#[test]
fn steps_as_text() {
    let trace = |option| run(PAIRS, &["-q", "pair(A, B)", option]).stderr;
    snapshot("trace__search", &format!("{PAIRS}---\n{}--- narrowed\n{}", trace("--trace"), trace("--trace=digit/1")));
    let rules = ["gcd.pl", "gcd.lmn"].map(|name| {
        let program = std::fs::read_to_string(root().join("examples").join(name)).unwrap();
        andorra(&[(name, &program)], &["run", name, "--trace"], "").stderr
    });
    snapshot("trace__rules", &rules.join("---\n"));
    let session = andorra(&[("p.pl", PAIRS)], &["repl", "p.pl"], "digit(1).\n:trace\ndigit(2).\n:trace\ndigit(1).\n");
    snapshot("trace__top_level", &session.shown());
}

/// A trace is of the run that would have happened without it, also when the collector moves what it notes.
#[test]
fn tracing_changes_nothing_and_tells_every_branch() {
    // Traced code takes other amounts of work, so near the end of its funds a search may go another way.
    let (short, compared) = (|| Engine::builder().allowance(1 << 30), std::cell::Cell::new(0));
    let config = Config { cases: 120, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..Config::default() };
    let result = TestRunner::new(config).run(&crate::generator::program(), |program| {
        let Ok(expected) = transcript(&program, short().max_steps(3000)) else { return Ok(()) };
        compared.set(compared.get() + 1);
        for (builder, is_poor) in [(short(), false), (short().collect_always(), false), (short().allowance(500), true)]
        {
            let (branches, mut page) = (Arc::new(Mutex::new(0)), TracePage::default());
            let counted = branches.clone();
            let tracer = move |step: &Step| {
                *counted.lock().unwrap() += u64::from(step.action == Action::Branch && !step.is_repeat);
                andorra::Tracer::step(&mut page, step);
            };
            // From left to right, it may come to an error in a branch that the model skips.
            let found = match transcript(&program, builder.trace(tracer)) {
                Err(_) if is_poor => continue,
                found => found.unwrap(),
            };
            prop_assert_eq!(&found.0, &expected.0);
            prop_assert_eq!(*branches.lock().unwrap(), found.1);
        }
        prop_assert_eq!(transcript(&program, short().trace(TracePage::default())).unwrap(), expected);
        Ok(())
    });
    result.unwrap_or_else(|error| panic!("{error}"));
    assert!(compared.get() > 60, "only {} programs were compared", compared.get());
}

fn data_of(program: &str) -> (String, Value) {
    let page = TracePage::default();
    transcript(program, Engine::builder().trace(page.clone())).unwrap();
    let html = page.to_html("</title>");
    let data = html.split_once("id=\"data\">").unwrap().1.split_once("</script>").unwrap().0;
    let data = serde_json::from_str(data).unwrap();
    (html, data)
}

#[test]
fn a_library_call_is_one_row_and_a_woken_test_says_so() {
    let (_, data) = data_of("main :- permutation([1.0, 2.0, 3.0], [A, B, C]), A > B, B > C.\n");
    let (mut reasons, goals) = (std::collections::BTreeSet::new(), data["goals"].as_array().unwrap());
    for step in data["steps"].as_array().unwrap() {
        let rows = step[6].as_array().unwrap().iter().map(|row| &goals[row.as_u64().unwrap() as usize]);
        let waiting: Vec<&Value> = rows.filter(|row| row["status"] == "waiting").collect();
        assert!(waiting.iter().filter(|row| row["text"].as_str().unwrap().starts_with("permutation")).count() <= 1);
        reasons.extend(waiting.iter().map(|row| row["reason"].as_str().unwrap()));
    }
    assert!(reasons.contains("is woken") && reasons.contains("waits on A"), "{reasons:?}");
    assert!(reasons.iter().all(|reason| !reason.contains('_')), "{reasons:?}");
}

#[test]
fn a_long_run_is_cut_and_its_table_is_whole() {
    let (_, data) = data_of("main :- down(30000).\ndown(0).\ndown(N) :- N > 0, M is N - 1, down(M).\n");
    assert_eq!(data["steps"].as_array().unwrap().len(), TracePage::MAX_STEPS);
    assert_eq!((&data["total"], &data["counts"]["down/1"][0]), (&30003.into(), &30001.into()));
}

#[test]
fn the_page_keeps_atoms_as_text_and_asks_for_nothing() {
    let (html, data) = data_of("main :- p('</script><!--', 'a\"b', '/*DATA*/').\np(_, _, _).\n");
    assert_eq!(data["steps"][1][1], "p('</script><!--', 'a\"b', '/*DATA*/')");
    assert_eq!((html.matches("</script>").count(), html.matches("</title>").count()), (2, 1));
    assert!(!html.contains("://"));
}

#[test]
fn the_library_of_constraints_is_told_as_the_calls_to_it() {
    let program = ":- use_module(library(clpfd)).\nmain :- [X, Y] ins 1..3, X #< Y, labeling([down], [X, Y]).\n";
    let said = [&["run", "p.pl", "--trace"][..], &["explain", "p.pl"]]
        .map(|args| andorra(&[("p.pl", program)], args, "").shown());
    snapshot("trace__constraints", &format!("{program}---\n{}", said.concat()));
}
