//! Files as people save them.

use crate::support::{Outcome, andorra, andorra_in, folder_with, snapshot};

const PROLOG: &str = "% Crème\nmain :-\n    X = 'é € \\\nz',\n    writeln(X).\n";
const LMNTAL: &str = "// Crème\ngo.\ngo :-\n    done(\"é € z\").\n";

fn on_bytes(name: &str, bytes: &[u8], args: &[&str]) -> Outcome {
    let folder = folder_with(&[]);
    std::fs::write(folder.path().join(name), bytes).unwrap();
    andorra_in(folder.path(), args, "")
}

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

fn windows_1252(text: &str) -> Vec<u8> {
    text.chars().map(|c| if c == '€' { 0x80 } else { c as u8 }).collect()
}

fn variants(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{text}");
    let texts = [
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        text.replace("    ", "\t"),
        text.replace("    ", "\u{a0}"),
        format!("#!/usr/bin/env andorra\n{text}"),
        format!("{text}\x1a"),
        text.trim_end().into(),
        marked.clone(),
    ];
    let encoded = [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked.replace('\n', "\r\n"), u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        windows_1252(text),
    ];
    texts.into_iter().map(String::into_bytes).chain(encoded).collect()
}

#[test]
fn every_way_to_save_a_program_gives_the_same_result() {
    for (name, text, expected) in [("a.pl", PROLOG, "é € z\n"), ("a.lmn", LMNTAL, "done(\"é € z\").\n")] {
        for bytes in variants(text) {
            let outcome = on_bytes(name, &bytes, &["run", name]);
            assert_eq!(outcome.stdout, expected, "{}\n{}", bytes.escape_ascii(), outcome.stderr);
        }
    }
}

#[test]
fn any_name_will_do() {
    for name in ["A.PL", "a.pro", "a.prolog", "mon café.pl"] {
        assert_eq!(on_bytes(name, PROLOG.as_bytes(), &["run", name]).stdout, "é € z\n");
    }
    assert_eq!(on_bytes("MON CAFÉ.LMN", b"a. a :- b.", &["run", "MON CAFÉ.LMN"]).stdout, "b.\n");
    assert_eq!(andorra(&[], &["run", "-"], PROLOG).stdout, "é € z\n");
}

#[test]
fn a_declared_encoding_is_honoured() {
    let outcome =
        on_bytes("a.pl", b":- encoding(iso_latin_1).\nmain :- atom_length('\xc3\xa9', N), write(N).", &["run", "a.pl"]);
    assert_eq!(outcome.shown(), "2--- exit 0\n");
}

#[test]
fn a_message_names_the_cause() {
    let cases: [(&str, &[u8]); 12] = [
        ("a.pl", "main :- write(‘a’).".as_bytes()),
        ("a.pl", "main :- X is 3 – 1, write(X).".as_bytes()),
        ("a.pl", b"a.\nmain :- a\n"),
        ("a.pl", b"a('b).\nc.\n"),
        ("a.pl", b"a.\n/* b.\nc.\n"),
        ("a.pl", b"\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0\x03\0>\0"),
        ("a.pl", "\ta('日本語', b c).".as_bytes()),
        ("a.lmn", "a(“b”).".as_bytes()),
        ("a.lmn", b"a.\na :- b\n"),
        ("a.lmn", b"a(\"b).\nc.\n"),
        ("a.lmn", b"a.\n/* b.\nc.\n"),
        ("a.lmn", b"caf\xe9(1).\n"),
    ];
    let mut shown: Vec<String> =
        cases.iter().map(|(name, bytes)| on_bytes(name, bytes, &["run", name]).shown()).collect();
    shown.push(andorra(&[("folder/a.pl", "")], &["run", "folder"], "").shown());
    snapshot("files_messages", &shown.join("\n"));
}

#[test]
fn text_streams_take_the_same_liberties() {
    let text = "a('é \\\nz').\nline two\nb.\n";
    let goal = "open(data, read, S), read(S, A), read_line_to_string(S, L), read(S, B), read(S, E), writeq([A,L,B,E])";
    let (crlf, marked) = (text.replace('\n', "\r\n"), format!("\u{feff}{text}"));
    for bytes in [crlf.as_bytes(), marked.as_bytes(), &utf16(&marked, u16::to_le_bytes), &windows_1252(text)] {
        assert_eq!(on_bytes("data", bytes, &["run", "-g", goal]).stdout, "[a('é z'),\"line two\",b,end_of_file]");
    }
    assert_eq!(andorra(&[], &["run", "-q", "read(X)"], "\u{feff}a.\r\n").stdout, "X = a\n");
    assert_eq!(andorra(&[], &["run", "-q", "get_byte(X)"], "\u{feff}").stdout, "X = 239\n");
}

#[test]
fn a_stored_snapshot_may_have_been_through_an_editor() {
    let folder = folder_with(&[("a.pl", "main :- writeln(one), writeln(two).")]);
    assert_eq!(andorra_in(folder.path(), &["test", "a.pl", "--accept"], "").status, Some(0));
    let stored = std::fs::read_dir(folder.path().join("snapshots")).unwrap().next().unwrap().unwrap().path();
    let edited = format!("\u{feff}{}", std::fs::read_to_string(&stored).unwrap().replace('\n', "\r\n"));
    std::fs::write(&stored, &edited).unwrap();
    assert_eq!(andorra_in(folder.path(), &["test", "a.pl"], "").status, Some(0));
    std::fs::write(&stored, edited.replace("two", "three")).unwrap();
    assert_eq!(andorra_in(folder.path(), &["test", "a.pl"], "").status, Some(1));
}
