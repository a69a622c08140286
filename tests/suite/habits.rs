//! What people who come from other Prologs expect of the command.

use crate::support::{andorra, folder_with, run, snapshot};

#[test]
fn a_file_opens_the_top_level_and_a_script_is_run() {
    let files =
        [("facts.pl", "size(big)."), ("greet", "#!/usr/bin/env andorra\nmain(Words) :- print(Words), print(\"a\").")];
    assert_eq!(andorra(&files, &["facts.pl"], "size(S).").stdout, "S = big\n");
    assert_eq!(andorra(&files, &["--schedule", "prolog", "facts"], ":schedule\nsize(S).").stdout, "prolog\nS = big\n");
    assert_eq!(
        andorra(&files, &["--dialect", "swi", "greet", "--help", "facts.pl"], "").stdout,
        "['--help','facts.pl']\"a\""
    );
    assert!(andorra(&files, &["chekc", "facts.pl"], "").stderr.contains("check"));
}

#[test]
fn the_dialect_is_chosen_in_each_way() {
    let program = "main :- print(\"a\").";
    assert_eq!(run(&format!(":- expects_dialect(swi).\n{program}"), &[]).shown(), "\"a\"--- exit 0\n");
    let folder = folder_with(&[("a.pl", program)]);
    let printed = |more: &[&str]| {
        let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_andorra"));
        command
            .current_dir(&folder)
            .env("ANDORRA_DIALECT", "swi")
            .args(["run", "a.pl"])
            .args(more)
            .output()
            .unwrap()
            .stdout
    };
    assert_eq!([printed(&[]), printed(&["--dialect", "andorra"])], [&b"\"a\""[..], b"[97]"]);
}

#[test]
fn text_that_was_meant_as_a_string_gets_one_warning() {
    let warnings = |program: &str, args: &[&str]| run(program, args).stderr.matches("--dialect swi").count();
    assert_eq!(warnings("main :- writeln(\"hi\"), format('~w', [\"ho\"]).", &[]), 1);
    assert_eq!(warnings("", &["-q", "split_string('a b', ' ', '', [W|_]), W == \"a\""]), 1);
    let meant = [
        "main :- format(\"~s\\n\", [\"hi\"]), format(\"\\n\"), print([10]), split_string(\"a b\", \" \", \"\", L), print(L).",
        "a --> \"a\".\nmain :- phrase(a, L), print(L).",
        ":- set_prolog_flag(double_quotes, codes).\nmain :- print(\"hi\").",
        "main :- fail, writeln(\"hi\").",
    ];
    assert_eq!(meant.map(|program| warnings(program, &[])), [0; 4]);
}

#[test]
fn a_library_takes_no_name_from_a_program() {
    let program = "portray(_) :- write(mine).\ngoal_expansion(_, fail).\n\
        main :- assertz(edges(a, b)), edges(X, Y), print(X-Y), retractall(date(_)), \\+ date(_), Goal =.. [divmod, 7, 2, Q, _], Goal, print(Q).";
    assert_eq!(run(program, &[]).shown(), "a-b3--- exit 0\n");
}

#[test]
fn reloading_keeps_the_order_of_shared_clauses() {
    let files = [
        ("a.pl", ":- multifile p/1. p(a)."),
        ("ba.pl", ":- multifile p/1. p(b)."),
        ("c.pl", ":- multifile p/1. p(c)."),
    ];
    let query = "[ba], [a], findall(X, p(X), L)";
    assert_eq!(andorra(&files, &["run", "a.pl", "ba.pl", "c.pl", "-q", query], "").stdout, "L = [a,b,c]\n");
}

#[test]
fn json_can_be_kept_clean_and_exact() {
    let query = ["-q", "write(noise), X is 2 ** 53, Y is X - 1", "--json", "--output", "log", "--exact-integers"];
    let folder = folder_with(&[]);
    let outcome = crate::support::andorra_in(folder.path(), &[&["run"], &query[..]].concat(), "");
    assert_eq!(outcome.stdout, "{\"X\":{\"integer\":\"9007199254740992\"},\"Y\":9007199254740991}\n");
    assert_eq!(std::fs::read_to_string(folder.path().join("log")).unwrap(), "noise");
}

#[test]
fn a_long_label_is_made_of_pieces_that_graphviz_takes() {
    let folder = folder_with(&[("a.lmn", &format!("text(\"{}\").", "é".repeat(20_000)))]);
    crate::support::andorra_in(folder.path(), &["run", "a.lmn", "--dot", "a.dot"], "");
    let drawing = std::fs::read_to_string(folder.path().join("a.dot")).unwrap();
    assert_eq!(drawing.matches('é').count(), 20_000);
    assert!(drawing.split("\" + \"").all(|piece| piece.len() < 16_384));
}

const TYPED: &str = "\
X = 1. Y = 2. % two
X <= 3.
X #= 1 + 2.
parent(a, b) :- true.
atom_length([a|Tail], N).
make.
[broken].
help(nth1/4).
apropos(heap_size).
help(nothing_like_it).
trace, size(S).
thread_create(true, _, []).
X = point{x: 1}.
X is 1r3.
phrase(integer(N), `1`).
";

#[test]
fn the_top_level_helps() {
    let broken = "a(1)\nb(2).\nc(X, Y) :-\n    d(Z).\ne :- f,\ng :- h.\n";
    let outcome = andorra(&[("a.pl", "size(big)."), ("broken.pl", broken)], &["a.pl"], TYPED);
    snapshot("top_level__habits", &format!("--- stdout\n{}--- stderr\n{}", outcome.stdout, outcome.stderr));
}

#[test]
fn unit_tests_are_reported_with_their_lines() {
    let tests = ":- begin_tests(half).\ntest(even, H == 4) :- half(8, H).\ntest(odd, H == 4) :-\n    half(7, H).\n\
        test(later, blocked(slow)).\ntest(endless) :- repeat, fail.\ntest(text) :- half(a, _).\n:- end_tests(half).\n";
    let good = ":- module(good, []).\nhidden.\n:- begin_tests(good).\ntest(sees) :- hidden.\n:- end_tests(good).\nmain :- fail.";
    let files = [("half.pl", "half(N, H) :- H is N // 2."), ("half.plt", tests), ("good.pl", good)];
    snapshot("test__units", &andorra(&files, &["test", ".", "--max-steps", "100000"], "").shown());
    assert_eq!(andorra(&files, &["test", "good.pl"], "").status, Some(0));
    assert_eq!(
        andorra(&[("a.pl", "a(. main.")], &["test", "a.pl", "--dialect", "swi", "--accept"], "").status,
        Some(2)
    );
}

#[test]
fn check_blames_the_program_and_not_the_libraries() {
    let program = ":- initialization(main, main).\nmain(_) :- print_message(warning, a), csv_read_file(f, _).\n\
        :- begin_tests(u).\ntest(a) :- missing.\n:- end_tests(u).";
    let outcome = andorra(&[("a.pl", program)], &["check", "a.pl"], "");
    assert!(outcome.stderr.matches("error").count() == 1 && outcome.stderr.contains("a.pl:4:12"), "{}", outcome.stderr);
}
