//! Runs the tables in `tests/cases` through the binary. `tests/cases/README.md` has the format.

use toml::{Table, Value};

use crate::graphs::same_graph;
use crate::support::{andorra, root};

/// The constant term of the bound on the cost, as `docs/scheduling.md` gives it.
const ALLOWANCE: i64 = 1_200_000;

fn strings<'a>(case: &'a Table, key: &str) -> Vec<&'a str> {
    case.get(key).and_then(Value::as_array).into_iter().flatten().filter_map(Value::as_str).collect()
}

fn check(case: &Table, extra: &[&str]) -> Result<(), String> {
    let text = |key: &str| case.get(key).and_then(Value::as_str);
    let number = |key: &str| case.get(key).and_then(Value::as_integer);
    let source = format!("case.{}", text("lang").unwrap_or("pl"));
    let mut files = vec![(source.as_str(), text("program").unwrap())];
    let others = case.get("files").and_then(Value::as_table).into_iter().flatten();
    files.extend(others.map(|(name, content)| (name.as_str(), content.as_str().unwrap())));
    let args =
        [&[text("command").unwrap_or("run"), &source, "--stats", "--timeout", "60"], extra, &strings(case, "args")]
            .concat();
    let outcome = andorra(&files, &args, text("stdin").unwrap_or(""));
    let keeps_pace = || {
        let in_order = andorra(&files, &[&args[..], &["--schedule", "prolog"]].concat(), "");
        in_order.stdout == outcome.stdout
            && outcome.count("work") <= in_order.count("work") * 3 / 2 + ALLOWANCE
            && outcome.mebibytes() <= 2.0 * in_order.mebibytes() + 32.0
    };

    let branches = || outcome.count("branches");
    let is_result = |expected: &str| same_graph(expected, &outcome.stdout);
    let shows = |key: &str| {
        number(key).is_none_or(|count| outcome.stdout.lines().any(|line| line == format!("{key}: {count}")))
    };
    let checks = [
        ("result", text("result").is_none_or(is_result) && !text("result_not").is_some_and(is_result)),
        ("counts", shows("states") && shows("ends")),
        ("exit status", outcome.status.map(i64::from) == number("exit").or(Some(0))),
        ("stdout", text("stdout").is_none_or(|expected| outcome.stdout == expected)),
        ("stderr", strings(case, "stderr_has").iter().all(|word| outcome.stderr.contains(word))),
        ("branches", number("min_branches").is_none_or(|least| branches() >= least)),
        ("branches", number("max_branches").is_none_or(|most| branches() <= most)),
        ("cost", case.get("keeps_pace").and_then(Value::as_bool) != Some(true) || keeps_pace()),
    ];
    match checks.iter().find(|check| !check.1) {
        Some((what, _)) => {
            Err(format!("{}: wrong {what}\n{}{}", text("name").unwrap(), outcome.stdout, outcome.stderr))
        }
        None => Ok(()),
    }
}

fn run_set(name: &str, schedule: Option<&str>) {
    let set: Table = std::fs::read_to_string(root().join(format!("tests/cases/{name}.toml"))).unwrap().parse().unwrap();
    let defaults = set.get("defaults").and_then(Value::as_table).cloned().unwrap_or_default();
    let extra: Vec<&str> = schedule.into_iter().flat_map(|schedule| ["--schedule", schedule]).collect();
    let mut failures = Vec::new();
    for case in set["case"].as_array().unwrap() {
        let mut case: Table = defaults.clone().into_iter().chain(case.as_table().unwrap().clone()).collect();
        if schedule.is_some() {
            case.retain(|key, _| !key.ends_with("_branches"));
            case.remove("stdout_in_order").map(|expected| case.insert("stdout".into(), expected));
        }
        failures.extend(check(&case, &extra).err());
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn scheduling() {
    run_set("scheduling", None);
}

#[test]
fn control() {
    run_set("control", None);
    run_set("control", Some("prolog"));
}

#[test]
fn prolog() {
    run_set("prolog", None);
    run_set("prolog", Some("prolog"));
}

#[test]
fn contract() {
    run_set("contract", None);
    run_set("contract", Some("prolog"));
}

#[test]
fn cost() {
    run_set("cost", None);
}

#[test]
fn soundness() {
    run_set("soundness", None);
}

#[test]
fn pruning() {
    run_set("pruning", None);
}

#[test]
fn narrowing() {
    run_set("narrowing", None);
}

#[test]
fn clpfd() {
    run_set("clpfd", None);
    run_set("clpfd", Some("prolog"));
}

#[test]
fn libraries() {
    run_set("libraries", None);
    run_set("libraries", Some("prolog"));
}

#[test]
fn waiting() {
    run_set("waiting", None);
}

#[test]
fn rules() {
    run_set("rules", None);
}

#[test]
fn lmntal() {
    run_set("lmntal", None);
}

#[test]
fn lmntal_extensions() {
    run_set("lmntal-extensions", None);
}

#[test]
fn loading() {
    run_set("loading", None);
}

#[test]
fn swi() {
    run_set("swi", None);
    run_set("swi", Some("prolog"));
}

#[test]
fn reports() {
    run_set("reports", None);
}

#[test]
fn dialect() {
    run_set("dialect", None);
    run_set("dialect", Some("prolog"));
}
