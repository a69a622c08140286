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

#[test]
fn a_count_of_branches_must_agree_only_within_a_release() {
    let folder = folder_with(&[("p.pl", "%?- p(X).\np(1). p(2).\n")]);
    let (file, release) = (folder.path().join("snapshots/p.pl.snap"), env!("CARGO_PKG_VERSION"));
    andorra_in(folder.path(), &["test", "p.pl", "--accept"], "");
    let stored = std::fs::read_to_string(&file).unwrap();
    let test = |stored: &str, args: &[&str]| {
        std::fs::write(&file, stored).unwrap();
        andorra_in(folder.path(), &[&["test", "p.pl"], args].concat(), "")
    };
    let recounted = stored.replace("branches: 1", "branches: 7");
    assert_eq!(test(&recounted, &[]).status, Some(1));
    let first_format = format!("---\nsource: \"p.pl\"\n---\n{}", recounted.split_once("\n---\n").unwrap().1);
    for (other, version) in [(first_format, "0.1.0"), (recounted.replace(release, "9.0.0"), "9.0.0")] {
        let note = format!("  note: ?- p(X).  branches: 1, and it was 7 in release {version}");
        assert_eq!(
            test(&other, &[]).shown(),
            format!("ok      p.pl\n{note}\nprograms: 1 passed, 0 failed\n--- exit 0\n")
        );
        assert_eq!(test(&other.replace("X = 2", "X = 3"), &[]).status, Some(1));
        assert_eq!(test(&format!("{other}\n?- gone.\n"), &[]).status, Some(1));
        test(&other, &["--accept"]);
        assert_eq!(std::fs::read_to_string(&file).unwrap(), stored);
    }
}

#[test]
fn programs_at_the_end_of_deep_paths_get_snapshots_of_their_own() {
    let paths = ["a", "b"].map(|top| format!("{top}/{}main.pl", "répertoire/".repeat(30)));
    let folder = folder_with(&[(&paths[0], "main :- write(a)."), (&paths[1], "main :- write(b).")]);
    assert_eq!(andorra_in(folder.path(), &["test", ".", "--accept"], "").status, Some(0));
    assert!(andorra_in(folder.path(), &["test", "."], "").stdout.ends_with("programs: 2 passed, 0 failed\n"));
}
