//! Encodings, options and positions of streams, and output that must not be lost.

use std::io::Read;
use std::process::{Command, Stdio};

use crate::support::{Outcome, andorra_in, folder_with, run};

const BINARY: &str = env!("CARGO_BIN_EXE_andorra");
const ECHO: &str = "echo(In) :- read(In, Term), read_line_to_string(In, Line), writeq(Term-Line), nl.";

fn with_data(bytes: &[u8], program: &str, goal: &str) -> Outcome {
    let folder = folder_with(&[("a.pl", program)]);
    std::fs::write(folder.path().join("data"), bytes).unwrap();
    let output = assert_cmd::Command::new(BINARY)
        .current_dir(&folder)
        .args(["run", "a.pl", "-g", goal])
        .write_stdin(bytes)
        .output()
        .unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Outcome { status: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

fn on_source(bytes: &[u8]) -> Outcome {
    let folder = folder_with(&[]);
    std::fs::write(folder.path().join("a.pl"), bytes).unwrap();
    andorra_in(folder.path(), &["run", "a.pl"], "")
}

#[test]
fn data_reads_as_a_source_file_does() {
    let text = "price('€ é').\r\nnaïve\r\n";
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
    let windows = text.chars().map(|c| if c == '€' { 0x80 } else { c as u8 }).collect();
    let marked = format!("\u{feff}{text}");
    let saved = [
        (utf16(&marked, u16::to_be_bytes), 0),
        (utf16(text, u16::to_le_bytes), 0),
        (marked.into_bytes(), 0),
        (windows, 1),
    ];
    for (bytes, warnings) in saved {
        for goal in ["echo(user_input)", "open(data, read, In), echo(In)"] {
            let outcome = with_data(&bytes, ECHO, goal);
            assert_eq!(outcome.stdout, "price('€ é')-\"naïve\"\n", "{}", outcome.stderr);
            assert_eq!(outcome.stderr.matches("Windows-1252").count(), warnings);
        }
    }
}

#[test]
fn latin_1_is_not_windows_1252() {
    let first = |encoding| {
        with_data(b"\x80", "", &format!("open(data, read, In, [encoding({encoding})]), get_code(In, C), print(C)"))
            .stdout
    };
    assert_eq!([first("iso_latin_1"), first("'ISO-8859-1'"), first("cp1252")], ["128", "128", "8364"]);
    assert_eq!(
        on_source(b":- encoding(iso_latin_1).\nmain :- atom_codes('\x80', L), print(L).").shown(),
        "[128]--- exit 0\n"
    );
}

#[test]
fn an_encoding_is_declared_by_a_directive_and_holds_from_there() {
    let lengths = "main :- forall(word(W), ( atom_length(W, N), print(N) )).";
    let source = |text: &str| on_source(format!("{text}\n{lengths}").as_bytes());
    assert_eq!(source("/*\n:- encoding(iso_latin_1).\n*/ word(é).").shown(), "1--- exit 0\n");
    assert_eq!(
        source("word('é'). :-  encoding( iso_latin_1 ). word('é'). :- encoding(utf8). word('é').").shown(),
        "121--- exit 0\n"
    );
    let unknown = source(":- encoding(klingon).\nword(é).");
    assert!(unknown.stdout == "1" && unknown.stderr.contains("there is no encoding klingon"), "{}", unknown.shown());
    for bytes in
        [&b":- encoding(utf8).\nmain. % \xe9"[..], b"\xef\xbb\xbfmain. % \xe9", b":- encoding(ascii).\nmain. % \xe9"]
    {
        assert!(on_source(bytes).stderr.starts_with("warning: a.pl"));
    }
}

#[test]
fn options_for_writing_take_effect() {
    let saved = |options: &str| {
        let goal = format!(
            "open(out, write, S, {options}), write(S, 'é€'), nl(S), close(S), read_file_to_codes(out, Bytes, [type(binary)]), print(Bytes)"
        );
        run("", &["-g", &goal]).stdout
    };
    assert_eq!(saved("[bom(true), encoding(utf16be)]"), "[254,255,0,233,32,172,0,10]");
    assert_eq!(saved("[encoding(cp1252), newline(dos)]"), "[233,128,13,10]");
    assert_eq!(saved("[encoding(iso_latin_1)]"), "[233,92,120,50,48,65,67,92,10]");
    let seen = |buffer: &str| {
        run(
            "",
            &[
                "-g",
                &format!("open(out, write, S, [buffer({buffer})]), write(S, 'a\\nb'), size_file(out, N), print(N)"),
            ],
        )
        .stdout
    };
    assert_eq!([seen("full"), seen("false")], ["0", "3"]);
}

#[test]
fn an_option_that_does_nothing_says_so_once() {
    let twice = "forall(between(1, 2, _), ( open('program.pl', read, S, [encoding(klingon)]), close(S), write_term(a, [spacing(wide)]) ))";
    let outcome = run("", &["-g", twice]);
    assert_eq!((outcome.stdout.as_str(), outcome.stderr.matches("has no effect").count()), ("aa", 2));
    let unknown = "write_term(a, [blobs(portray)])";
    assert!(run("", &["-g", unknown]).stderr.contains("domain error"));
    assert_eq!(
        run("", &["-g", unknown, "--dialect", "swi"]).shown(),
        "awarning: the option blobs(portray) is not supported, and has no effect\n--- exit 0\n"
    );
}

#[test]
fn a_position_is_found_again_far_behind() {
    let data: String = (0..5000).map(|n| format!("é({n}).\r\n")).collect();
    let goal = "open(data, read, S), read(S, _), stream_property(S, position(P)), forall(between(1, 4000, _), read(S, _)), \
        stream_property(S, position(Q)), forall(member(At, [P, Q, P]), ( set_stream_position(S, At), line_count(S, L), read(S, T), print(L-T) ))";
    assert_eq!(with_data(data.as_bytes(), "", goal).shown(), "2-é(1)4002-é(4001)2-é(1)--- exit 0\n");
}

#[test]
fn characters_are_converted_outside_quotes() {
    let program = ":- char_conversion(&, ','), set_prolog_flag(char_conversion, on).\nmain :- write('a&b') & write(!).";
    assert_eq!(run(program, &[]).shown(), "a&b!--- exit 0\n");
}

#[test]
fn the_sandbox_hides_the_environment() {
    let goal = ["-g", "getenv('CARGO_MANIFEST_DIR', _)"];
    assert_eq!(run("", &goal).status, Some(0));
    assert!(run("", &[goal[0], goal[1], "--sandbox"]).stderr.contains("no permission to access"));
}

/// The status of a command, one of whose streams is a pipe that nobody reads.
fn unheard(program: &str, args: &[&str], is_stdout: bool) -> Option<i32> {
    let (folder, (reader, writer)) = (folder_with(&[("a.pl", program)]), std::io::pipe().unwrap());
    drop(reader);
    let streams = if is_stdout { (writer.into(), Stdio::null()) } else { (Stdio::null(), writer.into()) };
    Command::new(BINARY)
        .current_dir(&folder)
        .args(args)
        .stdout::<Stdio>(streams.0)
        .stderr::<Stdio>(streams.1)
        .status()
        .unwrap()
        .code()
}

#[test]
fn a_closed_pipe_hides_no_failure() {
    assert_eq!(unheard("main.", &["test", "a.pl"], true), Some(1));
    assert_eq!(unheard("main :- missing.", &["check", "--json", "a.pl"], true), Some(1));
    assert_eq!(unheard("main :- write(user_error, lost).", &["run", "a.pl"], false), Some(2));
    assert_eq!(unheard("main :- write(unwanted).", &["run", "a.pl"], true), Some(0));
}

#[cfg(unix)]
#[test]
fn termination_flushes_the_output() {
    use std::os::unix::process::ExitStatusExt;
    let program = "main :- open(log, write, S), write(S, kept), write(also), open(done, write, _), repeat, fail.";
    for (name, number) in [("-TERM", 15), ("-HUP", 1)] {
        let folder = folder_with(&[("a.pl", program)]);
        let mut command = Command::new(BINARY);
        let mut child = command
            .current_dir(&folder)
            .args(["run", "a.pl", "--timeout", "60"])
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        while !folder.path().join("done").exists() && child.try_wait().unwrap().is_none() {
            std::thread::yield_now();
        }
        Command::new("sh").args(["-c", &format!("kill {name} {}", child.id())]).status().unwrap();
        let mut stdout = String::new();
        child.stdout.take().unwrap().read_to_string(&mut stdout).unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(number));
        assert_eq!(
            (stdout.as_str(), std::fs::read_to_string(folder.path().join("log")).unwrap().as_str()),
            ("also", "kept")
        );
    }
}
