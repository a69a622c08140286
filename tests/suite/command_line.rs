//! The options and the exit statuses of `andorra run`.

use crate::support::{andorra, run};

const FAMILY: &str = "parent(tom, ann). parent(tom, 'Bob'). parent(ann, eve).";

#[test]
fn a_query_prints_each_answer() {
    let outcome = run(FAMILY, &["-q", "parent(tom, X), Y = f(X, _), _Hidden = 1"]);
    assert_eq!((outcome.status, &*outcome.stdout), (Some(0), "X = ann, Y = f(ann,_A)\nX = 'Bob', Y = f('Bob',_A)\n"));
    assert_eq!(run(FAMILY, &["-q", "parent(ann, eve)"]).stdout, "true\n");
    assert_eq!(run(FAMILY, &["-q", "X = Y, Z = (a :- b)"]).stdout, "X = Y, Z = (a:-b)\n");
}

#[test]
fn a_query_without_answers_fails() {
    let outcome = run(FAMILY, &["-q", "parent(eve, _)"]);
    assert_eq!((outcome.status, &*outcome.stdout), (Some(1), "false\n"));
}

#[test]
fn a_limit_ends_an_endless_query() {
    assert_eq!(run("", &["-q", "between(1, inf, N)", "--limit", "2"]).stdout, "N = 1\nN = 2\n");
}

#[test]
fn waiting_goals_and_cycles_are_printed_with_the_answer() {
    assert_eq!(run("", &["-q", "dif(X, a), freeze(Y, write(Y))"]).stdout, "dif(X,a), freeze(Y,write(Y))\n");
    assert_eq!(run("", &["-q", "X = f(X)"]).stdout, "X = f(X)\n");
}

#[test]
fn json_keeps_text_as_text() {
    let outcome = run("", &["--json", "-q", r#"X = ['a"b', 1.5, f(Y), [1|Y]], dif(Y, 1)"#]);
    let expected = r#"{"X":["a\"b",1.5,{"functor":"f","args":[{"var":"Y"}]},{"items":[1],"tail":{"var":"Y"}}],"Y":{"var":"Y"},"$waiting":[{"functor":"dif","args":[{"var":"Y"},1]}]}"#;
    assert_eq!(outcome.stdout.trim(), expected);
}

#[test]
fn exit_statuses() {
    let status = |args: &[&str]| run(FAMILY, args).status;
    assert_eq!(status(&["-g", "parent(tom, _)"]), Some(0));
    assert_eq!(status(&["-g", "parent(eve, _)"]), Some(1));
    assert_eq!(status(&["-g", "throw(oops)"]), Some(2));
    assert_eq!(status(&["-g", "parent("]), Some(2));
    assert_eq!(status(&["-g", "halt(7)"]), Some(7));
    assert_eq!(status(&["--no-such-option"]), Some(2));
    assert_eq!(andorra(&[], &["run", "absent.pl"], "").status, Some(2));
}

#[test]
fn a_program_without_main_says_how_to_ask() {
    assert!(run(FAMILY, &[]).stderr.contains("-q"));
    assert_eq!(run(":- write(hi).", &[]).stderr, "");
}

#[test]
fn a_query_is_analysed_like_main() {
    let query = "length(Xs, 3), maplist(between(1, 9), Xs), Xs = [A, B, C], A \\== B, A == C, \\+ member(A, [1, 2, 3, 4, 5, 6, 7, 8])";
    let (ahead, in_order) =
        (run("", &["-q", query, "--stats"]), run("", &["-q", query, "--stats", "--schedule", "prolog"]));
    assert_eq!(ahead.stdout, in_order.stdout);
    assert_eq!(ahead.stdout.lines().count(), 8);
    assert!(ahead.count("branches") * 5 < in_order.count("branches"));
}

#[test]
fn limits_cannot_be_caught() {
    let program = "main :- catch(spin, _, true).\nspin :- spin.";
    for limit in [["--max-steps", "1000"], ["--timeout", "0.1"]] {
        let outcome = run(program, &limit);
        assert_eq!(outcome.status, Some(2));
        assert!(outcome.stderr.contains(limit[0]), "{}", outcome.stderr);
    }
}

#[test]
fn running_out_of_memory_can_be_caught() {
    let program =
        "main :- catch(grow(_), error(resource_error(_), _), write(caught)).\ngrow(T) :- grow(f(T)), write(T).";
    assert_eq!(run(program, &["--max-memory", "16M"]).stdout, "caught");
}

#[test]
fn a_long_loop_runs_in_little_memory() {
    let program = "main :- loop(300000).\nloop(0).\nloop(N) :- N > 0, pick(X, [N]), X = N, M is N - 1, \\+ M < 0, loop(M).\npick(0, _).\npick(X, [X]).";
    assert_eq!(run(program, &["--max-memory", "16M"]).status, Some(0));
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(andorra(&[], &["completions", shell], "").stdout.contains("max-memory"));
    }
}

#[test]
fn every_command_in_the_readme_and_the_help_runs_as_written() {
    let readme = std::fs::read_to_string(crate::support::root().join("README.md")).unwrap();
    let help = andorra(&[], &["--help"], "").stdout;
    let in_help = help.lines().filter_map(|line| line.strip_prefix("  andorra ")?.split("  ").next());
    let in_readme = readme.lines().filter_map(|line| line.strip_prefix("andorra ")?.split(" #").next());
    let commands: std::collections::BTreeSet<&str> = in_help.chain(in_readme).map(str::trim).collect();
    assert!(commands.len() > 10);
    let scratch = tempfile::tempdir().unwrap();
    let page = scratch.path().join("run.html");
    for command in commands {
        // Every other part lies between quotes, and is one word.
        let parts = command.split('\'').enumerate();
        let words =
            parts.flat_map(|(index, part)| if index % 2 == 1 { vec![part] } else { part.split_whitespace().collect() });
        let words: Vec<&str> =
            words.map(|word| if word == "run.html" { page.to_str().unwrap() } else { word }).collect();
        let outcome = crate::support::andorra_in(crate::support::root(), &words, "");
        assert_eq!(outcome.status, Some(0), "andorra {command}: {}", outcome.stderr);
    }
}
