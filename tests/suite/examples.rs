//! Every program in `examples` runs, and its output and its branches are in a snapshot.

use crate::support::{andorra, files_in, snapshot};

#[test]
fn examples_match_their_snapshots() {
    let examples = files_in("examples", &["pl", "lmn"]);
    assert!(examples.len() >= 10);
    for path in examples {
        let is_explored = std::fs::read_to_string(&path).unwrap().contains("andorra explore");
        let outcome =
            andorra(&[], &[if is_explored { "explore" } else { "run" }, path.to_str().unwrap(), "--stats"], "");
        assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
        assert!(outcome.stderr.starts_with("reductions"), "{}", outcome.stderr);
        let name = format!("example__{}", path.file_name().unwrap().to_str().unwrap().replace('.', "_"));
        snapshot(&name, &format!("{}---\nbranches: {}", outcome.stdout, outcome.count("branches")));
    }
}
