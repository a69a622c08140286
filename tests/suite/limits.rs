//! Memory, time and depth: no program takes the process past its limits.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use andorra::Engine;

use crate::support::{andorra, andorra_in, folder_with, run, snapshot};

const SMALL: [&str; 2] = ["--max-memory", "8M"];
const RULES: &str = ":- use_module(library(rules)).\n:- rewrite n/1, item/1, go/0.\n";

fn run_graph(program: &str, args: &[&str]) -> crate::support::Outcome {
    andorra(&[("program.lmn", program)], &[&["run", "program.lmn"], args].concat(), "")
}

/// Calls `grow/0`, which must run out of memory, and then does some more work.
fn assert_recovers(clauses: &str) {
    let main = "main :- catch(grow, error(resource_error(memory), _), retractall(fact(_))), numlist(1, 9000, L), last(L, N), write(N).";
    let outcome = run(&format!("{RULES}{main}\n{clauses}"), &SMALL);
    assert_eq!(outcome.stdout, "9000", "{clauses}\n{}", outcome.stderr);
    assert!(
        run(&format!("{RULES}{clauses}"), &[&SMALL[..], &["-g", "grow"]].concat()).stderr.contains("out of memory")
    );
}

#[test]
fn all_that_can_grow_is_counted() {
    for clauses in [
        "grow :- grow, write(never).",
        "grow :- two, write(''), grow. two. two.",
        "grow :- bit(_), grow. bit(0). bit(1).",
        "grow :- T = f(0), grow(T). grow(T) :- member(_, [a,b]), setarg(1, T, a), grow(T).",
        "grow :- between(1, inf, N), assertz(fact(N)), fail.",
        "grow :- grow(ab). grow(A) :- atom_concat(A, A, B), grow(B).",
        "grow :- X is 1 << 100000, grow(X). grow(X) :- Y is X + 1, grow(Y), write(X).",
        "grow :- findall(N, between(1, inf, N), _).",
        "grow :- with_output_to(string(_), (repeat, write(abcdefghijklmnopqrstuvwxyz), fail)).",
        "grow :- grow(_). grow(X) :- freeze(X, true), grow(X).",
        "grow :- snapshot(grow).",
        "grow :- n(0). n(X) :- Y = X + 1 | item(X), n(Y).",
        "grow :- n(0). n(X) :- Y = X + 1, uniq(X) | n(Y).",
    ] {
        assert_recovers(clauses);
    }
}

#[test]
fn a_huge_request_is_refused() {
    for goal in [
        "_ is 10**(10**10)",
        "_ is 1 << 100000000000",
        "functor(_, f, 10000000000)",
        "length(_, 10000000000)",
        "format('~t~1000000000|x')",
        "format('~1000000000f', [1.0])",
        "tab(10000000000)",
    ] {
        let outcome = run("", &["-q", &format!("catch(({goal}), error(E, _), true)"), "--stats"]);
        assert_eq!(outcome.stdout, "E = resource_error(memory)\n", "{goal}");
        assert!(outcome.stderr.contains("memory: 0."), "{}", outcome.stderr);
    }
}

#[test]
fn running_out_of_memory_names_the_limit_and_the_culprit() {
    let outcomes = [
        run("main :- count(_, N), write(N).\n\ncount([_|T], N) :- count(T, M), succ(M, N).", &SMALL),
        run("main :- fill.\nfill :- between(1, inf, N), assertz(fact(N)), fail.", &SMALL),
        run(&format!("{RULES}main :- n(0).\nspawn @@ n(X) :- Y = X + 1 | item(X), n(Y)."), &SMALL),
        run_graph("a(0).\nspawn @@ a(X) :- Y = X + 1 | a(Y), b(X).", &SMALL),
        run_graph("a(0).\nremember @@ a(X) :- Y = X + 1, uniq(X) | a(Y).", &SMALL),
        run_graph("a(x).\na(X) :- ground(X) | a(f(X, X, X, X)).", &SMALL),
    ];
    snapshot("limits_memory", &outcomes.map(|outcome| outcome.shown()).join("\n"));
    let explored = andorra(&[("a.lmn", "a(0). a(X) :- Y = X + 1 | a(Y).")], &["explore", "a.lmn", SMALL[0], "1M"], "");
    assert!(explored.stdout.contains("(partial)") && explored.stderr.contains("--max-memory"));
}

#[test]
fn what_a_loop_drops_is_reclaimed() {
    for step in [
        "atom_concat(a_name_that_is_new_, N, A), atom_length(A, _)",
        "assertz(fact(N, N)), fact(_, N), retract(fact(N, _))",
        "atom_concat(key, N, A), assertz(fact(A, 0)), retract(fact(A, _))",
        "nb_setval(latest, f(N))",
        "dif(f(X, Watched), f(a, b)), X = c",
        "dif(f(Watched, X), f(a, b)), X = c",
        "waits(Watched, X), X = b",
        "when((nonvar(Watched) ; nonvar(X)), true), X = N",
        "n(N), go",
    ] {
        let program = format!(
            "{RULES}go, n(_) :- true.\n:- dynamic fact/2.\nwaits(a, a). waits(_, b).
             main :- loop(100000, Watched), var(Watched).
             loop(N, Watched) :- ( N =:= 0 -> true ; {step}, M is N - 1, loop(M, Watched) )."
        );
        let outcome = run(&program, &["--max-memory", "2M"]);
        assert_eq!(outcome.status, Some(0), "{step}\n{}", outcome.stderr);
    }
    let churn = "n(0). n(X) :- X < 20000, Y = X + 1 | n(Y), {a(X), (a(A) :- uniq(A) | b)}. {b, @r} :- .";
    assert_eq!(run_graph(churn, &["--max-memory", "1M"]).stdout, "n(20000).\n");
}

#[test]
fn an_atom_lasts_while_anything_names_it() {
    let program = "
        name(Kind, A) :- atom_concat(made_for_, Kind, A).
        churn :- forall(between(1, 60000, N), atom_concat(filler_, N, _)).
        keep :- name(clause, A), assertz(kept(A)), name(global, B), nb_setval(kept, B),
                name(predicate, C), assertz(C), name(operator, D), op(200, xfy, D), fail.
        keep.
        check(Held) :- name(heap, H), findall(F, (name(bag, F) ; churn, fail), [Bag]),
                       catch((name(ball, T), throw(T)), Ball, churn), kept(A), nb_getval(kept, B),
                       name(predicate, C), call(C), name(operator, D), current_op(_, _, D), Held = [H, Bag, Ball, A, B].";
    let mut engine = Engine::from_source(program).unwrap();
    assert!(engine.query("keep").unwrap().next().unwrap().is_ok());
    let saved = engine.snapshot();
    drop(engine);
    let mut engine = Engine::builder().build_from(&saved);
    let answer = engine.query("churn, check(Held)").unwrap().next().unwrap().unwrap();
    assert!(engine.query("churn").unwrap().next().unwrap().is_ok());
    assert_eq!(answer.to_string(), "Held = [made_for_heap,made_for_bag,made_for_ball,made_for_clause,made_for_global]");
}

#[test]
fn limits_reach_inside_a_long_match() {
    let items = (0..300).map(|n| format!("item({n})")).collect::<Vec<_>>().join(", ");
    let rule = "go, item(A), item(B), item(C), item(D), item(E) :- A + B + C + D + E < 0 | true.";
    for limit in [["--max-steps", "5000"], ["--timeout", "0.1"]] {
        let outcomes = [
            run(&format!("{RULES}{rule}\nmain :- {items}, catch(go, _, true)."), &limit),
            run_graph(&format!("{items}, go. {rule}"), &limit),
        ];
        for outcome in outcomes {
            assert!(outcome.status == Some(2) && outcome.stderr.contains(limit[0]), "{}", outcome.stderr);
        }
    }
}

#[test]
fn a_timeout_ends_a_single_long_step_and_loses_no_output() {
    for step in ["X is 7**300000000, write(X)", "sleep(1000)"] {
        let program = format!("main :- open(log, write, S), write(S, kept), write(seen), catch(({step}), _, true).");
        let folder = folder_with(&[("a.pl", &program)]);
        let outcome = andorra_in(folder.path(), &["run", "a.pl", "--timeout", "0.5"], "");
        assert_eq!(outcome.shown(), "seenerror: the time limit was reached; --timeout raises it\n--- exit 2\n");
        assert_eq!(std::fs::read_to_string(folder.path().join("log")).unwrap(), "kept");
    }
}

fn spawned(folder: &tempfile::TempDir, goal: &str) -> std::process::Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_andorra"));
    command.current_dir(folder.path()).args(["run", "-g", goal]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
    child
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_a_program_that_waits_for_input() {
    let folder = folder_with(&[]);
    let mut child = spawned(&folder, "open(log, write, S), write(S, kept), nl, catch(read(_), _, true)");
    let _input = child.stdin.take();
    assert!(Command::new("sh").arg("-c").arg(format!("kill -INT {}", child.id())).status().unwrap().success());
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(2), &b"error: interrupted\n"[..]));
    assert_eq!(std::fs::read_to_string(folder.path().join("log")).unwrap(), "kept");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let output = spawned(&folder_with(&[]), "repeat, catch(writeln(y), _, true), fail").wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr.len()), (Some(0), 0));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    for ending in ["close(S)", "true", "halt", "fail", "throw(oops)"] {
        let outcome = run("", &["-g", &format!("open('/dev/full', write, S), write(S, lost), {ending}")]);
        assert!(outcome.status == Some(2) && outcome.stderr.contains("No space left"), "{ending}: {}", outcome.stderr);
    }
    let full = std::fs::File::create("/dev/full").unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_andorra"));
    assert_eq!(command.args(["run", "-g", "write(lost)"]).stdout(full).output().unwrap().status.code(), Some(2));
}

#[test]
fn a_sandbox_has_no_way_to_a_file() {
    let folder = folder_with(&[("secret.pl", ":- write(leaked).")]);
    for goal in [
        "open('secret.pl', read, _)",
        "open(new, write, _)",
        "open('a.pl', append, _)",
        "consult(secret)",
        "[secret]",
        "ensure_loaded(secret)",
        "use_module(secret)",
        "include(secret)",
        "delete_file('secret.pl')",
        "( exists_file('secret.pl') -> true ; throw(hidden) )",
    ] {
        let program = format!(":- {goal}.");
        std::fs::write(folder.path().join("a.pl"), &program).unwrap();
        let outcome = andorra_in(folder.path(), &["run", "a.pl", "--sandbox"], "");
        assert_eq!((outcome.status, &*outcome.stdout), (Some(2), ""), "{goal}");
        assert!(
            Engine::from_source(&program.replace("secret", &format!("{}/secret", folder.path().display()))).is_err()
        );
    }
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 2);
}

#[test]
fn terms_two_million_deep() {
    let program = "deep(0, T, T) :- !.
        deep(N, Inner, T) :- M is N - 1, deep(M, f(Inner, x), T).
        main :- deep(2000000, _, A), deep(2000000, a, B), compare(Order, A, B), copy_term(A, C), C = B,
                assertz(t(A)), retract(t(D)), D = B, term_to_atom(B, Text), atom_length(Text, N), write(Order-N),
                atom_length(B, _).";
    let outcome = run(program, &[]);
    assert_eq!(outcome.stdout, "(<)-10000001");
    assert!(outcome.stderr.contains("type error") && outcome.stderr.len() < 1000);
}

#[test]
fn a_copy_of_a_cyclic_or_much_shared_term_shares_what_it_does() {
    let program = "double(0, T, T) :- !. double(N, T, U) :- M is N - 1, double(M, f(T, 1.5, T), U).
        leaf(T, Side, L) :- ( var(T) -> L = T ; arg(Side, T, A), leaf(A, Side, L) ).
        main :- double(200, X, T), C = [T|C], copy_term(C, D), D = [U|E], E == D,
            leaf(U, 1, Y), leaf(U, 3, Z), Y == Z, Y \\== X, write(shared).";
    assert_eq!(run(program, &["--max-memory", "4M"]).stdout, "shared");
}

#[test]
fn shared_subterms_are_evaluated_once() {
    let program = "sum(0, 1) :- !. sum(N, T+T) :- M is N - 1, sum(M, T).";
    assert_eq!(run(program, &["-q", "sum(70, _T), X is _T"]).stdout, "X = 1180591620717411303424\n");
}

#[test]
fn huge_clauses_load() {
    let repeated =
        |count: usize, item: &dyn Fn(usize) -> String, between| (0..count).map(item).collect::<Vec<_>>().join(between);
    let list = repeated(1_000_000, &|n| (n % 10).to_string(), ",");
    assert_eq!(run(&format!("main :- length([{list}], N), write(N)."), &[]).stdout, "1000000");
    let sum = repeated(100_000, &|_| "1".into(), "+");
    assert_eq!(run(&format!("main :- X is {sum}, write(X)."), &[]).stdout, "100000");
    let (first, second) =
        (repeated(10_000, &|n| format!("id({n}, X{n})"), ","), repeated(10_000, &|n| format!("id(X{n}, {n})"), ","));
    let program = format!(
        "id(X, X). main :- p(N), write(N), fail. main. p(N) :- member(N, [1,2,3]), {first}, N > 1, !, {second}. p(4)."
    );
    assert_eq!(run(&program, &[]).stdout, "2");
}

#[test]
fn nesting_past_the_limit_is_refused_with_its_line() {
    let nested = |open: &str, close: &str, depth| format!("a.\n{}a{}.", open.repeat(depth), close.repeat(depth));
    assert_eq!(run(&nested("f(", ")", 10_000), &["-g", "f(f(_))"]).status, Some(0));
    assert_eq!(run_graph(&nested("{", "}", 10_000), &[]).status, Some(0));
    let head = format!("a.\n{} :- b.", vec!["a"; 401].join(", "));
    for outcome in
        [run(&nested("f(", ")", 200_000), &[]), run_graph(&nested("{", "}", 10_001), &[]), run_graph(&head, &[])]
    {
        assert!(outcome.status == Some(2) && outcome.stderr.contains(":2:") && outcome.stderr.len() < 1000);
    }
}

#[test]
fn a_message_is_never_huge() {
    let name = "n".repeat(100_000);
    for program in [format!("main :- {name}."), format!("main(X{name})."), format!("a :- {name} {name}.")] {
        assert!((100..2000).contains(&run(&program, &[]).stderr.len()));
    }
    assert!(run(&"a b. ".repeat(5000), &[]).stderr.ends_with("and 4900 more, of which 4900 are errors\n"));
}
