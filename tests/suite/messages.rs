//! What a user reads when something is wrong, next to the program that caused it.

use crate::support::{run, snapshot};

const PROGRAMS: [(&str, &str); 11] = [
    ("syntax_errors", "a(1 2).\nb :- X = = 1.\nc('unclosed).\nfine.\nd(“curly”).\ne([1, 2).\nlast :- true\n"),
    ("unclosed_comment", "a.\n/* opened here\nb.\n"),
    ("unknown_predicate", "main :-\n    colour(X),\n    apend([X], [], _).\ncolour(red).\n"),
    ("wrong_arity", "main :- colour(red, _).\ncolour(red).\n"),
    (
        "error_in_a_goal_that_waited",
        "main :-\n    size(Size),\n    Share is 12 // Size,\n    write(Share).\nsize(0).\nsize(3).\n",
    ),
    ("error_in_the_library", "main :-\n    length(_, -1).\n"),
    (
        "waiting_for_ever",
        "main :-\n    Total is Price * 2,\n    ( Total > 10 -> Size = big ; Size = small ),\n    write(Price-Size).\n",
    ),
    ("uncaught_ball", "main :- check(3).\ncheck(N) :- N > 2, throw(too_big(N)).\n"),
    ("bad_declaration", ":- determinate(p(A, _), ( nonvar(A) ; instantiated(A, [0]) )).\np(1, 2).\n"),
    ("missing_library", ":- use_module(library(clpb)).\n:- table path/2.\n"),
    ("warnings", "p(Lonely).\nmain.\np(2).\n"),
];

#[test]
fn messages_match_their_snapshots() {
    for (name, program) in PROGRAMS {
        let outcome = run(program, &[]);
        snapshot(
            &format!("message__{name}"),
            &format!("{program}--- exit {}\n{}", outcome.status.unwrap(), outcome.stderr),
        );
    }
}
