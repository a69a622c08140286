//! The programs in `examples`, through the code of `andorra test` and against the same files.

use andorra::{Engine, HostFiles, Suite};

use crate::support::{andorra_in, files_in, root, snapshot};

#[test]
fn insta_finds_each_example_in_its_snapshot() {
    let examples = files_in("examples", &["pl", "lmn"]);
    assert!(examples.len() >= 10);
    for path in examples {
        let suite = Suite::run(&path, || Engine::builder().files(HostFiles), 100).unwrap();
        assert!(suite.examples().iter().all(|example| !example.threw && example.overran.is_none()), "{suite}");
        snapshot(&format!("examples__{}", path.file_name().unwrap().display()), &suite.to_string());
    }
}

#[test]
fn so_does_andorra_test() {
    let outcome = andorra_in(root(), &["test", "examples"], "");
    let summary = format!("programs: {} passed, 0 failed\n", files_in("examples", &["pl", "lmn"]).len());
    assert!(outcome.stdout.ends_with(&summary) && outcome.status == Some(0), "{}", outcome.shown());
}

#[test]
fn check_is_silent_on_the_examples_and_the_prelude() {
    for path in [files_in("examples", &["pl", "lmn"]), files_in("prelude", &["pl"])].concat() {
        assert_eq!(andorra_in(root(), &["check", path.to_str().unwrap()], "").shown(), "--- exit 0\n", "{path:?}");
    }
}
