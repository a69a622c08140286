//! The top level, through a pipe and through a terminal.

use crate::support::{andorra, snapshot};

const TYPED: &str = "\
colour(X).
colour(
  blue).
assertz(seen(1)), write(partial).
:save one
assertz(seen(2)).
seen(X).
:undo
seen(X).
broken(.
no_such_goal.
[user].
shade(dark).
end_of_file.
[more].
shade(S), size(Z).
:restore one
catch(shade(_), error(E, _), true).
:schedule prolog
:schedule
X > 1, X = 2.
:reload
:nonsense
read(T).
from(input).
halt(4).
never.
";

#[test]
fn piped_queries_get_every_answer_and_no_prompt() {
    let outcome =
        andorra(&[("a.pl", "colour(red). colour(green)."), ("more.pl", "size(big).")], &["repl", "a.pl"], TYPED);
    assert_eq!(outcome.status, Some(4));
    snapshot("top_level__prolog", &format!("{TYPED}--- stdout\n{}--- stderr\n{}", outcome.stdout, outcome.stderr));
}

#[test]
fn a_process_is_stepped_forward_and_back() {
    let typed = "\n:step 2\n:back 2\n:run\n:step\n";
    let outcome = andorra(&[("a.lmn", "n(2).\ndown @@ n(N) :- N > 0 | n(N - 1).")], &["repl", "a.lmn"], typed);
    snapshot("top_level__lmntal", &format!("{typed}--- stdout\n{}", outcome.stdout));
}

#[cfg(unix)]
#[test]
fn a_terminal_completes_asks_for_more_and_survives_an_interrupt() -> Result<(), rexpect::error::Error> {
    let folder = tempfile::tempdir().unwrap();
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_andorra"));
    command.env("ANDORRA_HISTORY", folder.path().join("history")).env("TERM", "xterm");
    let mut terminal = rexpect::session::spawn_command(command, Some(60_000))?;
    let dialogue = [
        ("?- ", "permuta\t([a,b,c],\r"),
        ("|  ", "P).\r"),
        ("P = [a,b,c]", ";"),
        ("P = [a,c,b]", "\r"),
        ("?- ", "atom_concat(go, ing, W), writeln(W), repeat, fail.\r"),
        ("going", "\x03"),
        ("interrupted", ""),
        ("?- ", "X is 6 * 7.\r"),
        ("X = 42.", ""),
        ("?- ", "write('name? '), read(Name).\r"),
        ("\x1b[?2004h", "\x03"),
        ("interrupted", ""),
        ("?- ", "read(A).\rpasted.\rB = too.\r"),
        ("A = pasted.", ""),
        ("B = too.", ""),
        ("?- ", "numlist(1, 500, L).\r"),
        ("[w shows it whole]", "w"),
        ("499,500].", ""),
        ("?- ", "\x04"),
    ];
    for (expected, typed) in dialogue {
        terminal.exp_string(expected)?;
        terminal.send(typed)?;
        terminal.flush()?;
    }
    terminal.exp_eof()?;
    assert!(std::fs::read_to_string(folder.path().join("history")).unwrap().contains("X is 6 * 7."));
    Ok(())
}
