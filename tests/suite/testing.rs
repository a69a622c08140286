//! `andorra test`.

use crate::support::{andorra_in, folder_with, snapshot};

const PETS: &str = "%?- pet(X).\n%?- pet(X), pet(Y),\n%   X = cat, Y = dog.\n%?- assertz(seen), write('two  \\nlines').\n\
    %?- seen.\n%?- X is 1 / 0.\n:- dynamic seen/0.\npet(cat). pet(dog).\n";

#[test]
fn storing_and_comparing() {
    let folder = folder_with(&[
        ("src/pets.pl", PETS),
        ("src/a/main.pl", "main :- writeln(hello).\n"),
        ("src/b/main.pl", ":- initialization(main).\nmain :- writeln(bye), halt.\n"),
        ("src/library.pl", "only(definitions).\n"),
        ("src/sum.lmn", "n(1), n(2). n(A), n(B) :- C = A + B | n(C).\n"),
    ]);
    let mut log = String::new();
    let mut run =
        |args: &[&str]| log += &format!("$ {}\n{}", args.join(" "), andorra_in(folder.path(), args, "").shown());
    run(&["test", "src/a"]);
    assert!(!folder.path().join("snapshots").exists());
    run(&["test", "src", "--accept"]);
    run(&["test", "./src/pets.pl", "--against-prolog"]);
    std::fs::write(folder.path().join("src/pets.pl"), PETS.replace("pet(dog)", "pet(dog). pet(fox)")).unwrap();
    run(&["test", "src"]);
    let stored = std::fs::read_to_string(folder.path().join("snapshots/src__pets.pl.snap")).unwrap();
    snapshot("test__session", &format!("{log}--- the snapshot\n{stored}"));
    let elsewhere =
        andorra_in(&folder.path().join("src/a"), &["test", "main.pl", "--snapshots", "../../snapshots"], "");
    assert_eq!(elsewhere.status, Some(0), "{}", elsewhere.shown());
}

#[test]
fn endless_examples_fail_and_are_not_stored() {
    let folder =
        folder_with(&[("p.pl", "%?- between(1, inf, _).\n%?- loop.\nloop :- loop.\n"), ("q.lmn", "a. a :- a.")]);
    snapshot(
        "test__endless",
        &andorra_in(folder.path(), &["test", ".", "--accept", "--max-steps", "100000"], "").shown(),
    );
    assert!(!folder.path().join("snapshots").exists());
}

#[test]
fn a_wrong_declaration_shows_against_prolog() {
    let folder = folder_with(&[("p.pl", "%?- p(X), q(Y).\n:- determinate(q(_), true).\np(1). p(2).\nq(a). q(b).\n")]);
    snapshot(
        "test__against_prolog",
        &andorra_in(folder.path(), &["test", "p.pl", "--accept", "--against-prolog"], "").shown(),
    );
}

/// Users keep these files, so this one must pass for ever.
#[test]
fn a_snapshot_of_the_first_format_is_read_however_it_was_saved() {
    let stored = "---\nsource: \"p.pl\"\n---\n?- p(X), write(X).\n| 1\n\\ no newline\nX = 1\nbranches: 0\n";
    for stored in [stored.to_owned(), format!("\u{feff}{}", stored.replace('\n', "\r\n"))] {
        let folder = folder_with(&[("p.pl", "%?- p(X), write(X).\np(1).\n"), ("snapshots/p.pl.snap", &stored)]);
        assert_eq!(andorra_in(folder.path(), &["test", "p.pl"], "").status, Some(0));
    }
}
