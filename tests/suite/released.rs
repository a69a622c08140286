//! What users wrote and stored with release 0.1.0 goes on working.
//!
//! The files in `tests/released` are frozen: that release ran the programs, stored the snapshots and
//! compiled the client. Never change them to make a test pass.

use crate::support::{andorra_in, files_in, root};

#[path = "../released/0.1.0/client.rs"]
mod client;

#[test]
fn its_programs_agree_with_its_snapshots() {
    let outcome = andorra_in(&root().join("tests/released/0.1.0"), &["test", "programs"], "");
    let summary =
        format!("programs: {} passed, 0 failed\n", files_in("tests/released/0.1.0/programs", &["pl", "lmn"]).len());
    assert!(outcome.stdout.ends_with(&summary) && outcome.status == Some(0), "{}", outcome.shown());
}
