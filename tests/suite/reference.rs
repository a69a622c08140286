//! `docs/predicates.md` lists what the engine has, each in the class that the engine gives it.

use std::collections::BTreeMap;

use crate::support::root;

#[test]
fn the_reference_agrees_with_the_engine() {
    let page = std::fs::read_to_string(root().join("docs/predicates.md")).unwrap();
    let mut listed = BTreeMap::new();
    for row in page.lines().filter(|line| line.starts_with("| `")) {
        let cells: Vec<&str> = row.split(" | ").collect();
        for indicator in cells[0].split('`').skip(1).step_by(2) {
            listed.insert(indicator.to_owned(), cells[1].to_owned());
        }
    }
    let library = andorra::Engine::default().library();
    let actual: BTreeMap<String, String> =
        library.into_iter().map(|(name, arity, class)| (format!("{name}/{arity}"), class.to_string())).collect();
    let differences = |a: &BTreeMap<String, String>, b: &BTreeMap<String, String>| -> Vec<String> {
        a.iter()
            .filter(|(name, class)| b.get(*name) != Some(class))
            .map(|(name, class)| format!("{name} {class}"))
            .collect()
    };
    let (missing, wrong) = (differences(&actual, &listed), differences(&listed, &actual));
    assert!(missing.is_empty() && wrong.is_empty(), "missing:\n{}\nwrong:\n{}", missing.join("\n"), wrong.join("\n"));
}
