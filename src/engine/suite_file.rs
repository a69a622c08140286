//! The file that keeps a suite of examples, and how a run is compared with it.
//!
//! It is in the format of the `insta` crate: a header between two lines of `---`, and then the body.
//! Format 1 has only the source in its header. Format 2 adds the release that stored it, because
//! counts of branches may differ between releases, and has escapes that make every output distinct.

use std::fmt::Write;

use crate::io::Encoding;

const FORMAT: u32 = 2;
const RELEASE: &str = env!("CARGO_PKG_VERSION");
/// The only release that wrote format 1.
const FIRST_RELEASE: &str = "0.1.0";
const COUNT: &str = "branches: ";

/// How a [`Suite`](super::Suite) compares with its snapshot file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Agreement {
    /// This release stored the file, and nothing differs.
    Same,
    /// Another release stored the file, and the answers and the output are the same.
    #[non_exhaustive]
    SameAnswers {
        /// The version of that release.
        release: String,
        /// One line for each example whose count of branches has changed.
        notes: Vec<String>,
    },
    /// Something differs that must not.
    #[non_exhaustive]
    Different {
        /// The body of the file.
        stored: String,
        /// The body that it was compared with.
        found: String,
    },
}

pub(super) struct SuiteFile {
    format: u32,
    release: String,
    pub body: String,
}

impl SuiteFile {
    pub fn text(source: &str, body: &str) -> String {
        let (source, release) = (super::json::string(source), super::json::string(RELEASE));
        format!("---\nsource: {source}\ninfo:\n  format: {FORMAT}\n  release: {release}\n---\n{body}\n")
    }

    pub fn parse(bytes: &[u8]) -> Option<SuiteFile> {
        let (encoding, mark) = Encoding::sniff(bytes).unwrap_or((Encoding::Utf8, 0));
        let text = encoding.decode(&bytes[mark..]).0.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n");
        let (header, body) = text.strip_prefix("---")?.split_once("\n---\n")?;
        let field = |name: &str| header.lines().find_map(|line| line.trim().strip_prefix(name)?.strip_prefix(':'));
        let format = field("format").and_then(|format| format.trim().parse().ok()).unwrap_or(1);
        let release = field("release").map_or(FIRST_RELEASE, |release| release.trim().trim_matches(['"', '\'']));
        Some(SuiteFile { format, release: release.into(), body: body.trim().into() })
    }

    /// `is_respelled` says whether what another release stored means the same, although it is written differently.
    pub fn compare(self, found: &str, is_respelled: impl FnOnce(&str, &str) -> bool) -> Agreement {
        let found =
            if self.format == 1 { found.lines().map(in_format_1).collect::<Vec<_>>().join("\n") } else { found.into() };
        if self.release == RELEASE && self.body == found {
            return Agreement::Same;
        }
        let notes = || changed_counts(&self.body, &found).or_else(|| is_respelled(&self.body, &found).then(Vec::new));
        match (self.release != RELEASE).then(notes).flatten() {
            Some(notes) => Agreement::SameAnswers { release: self.release, notes },
            None => Agreement::Different { stored: self.body, found },
        }
    }
}

/// A line for each count of branches that differs. `None` if anything else does.
fn changed_counts(stored: &str, found: &str) -> Option<Vec<String>> {
    let (mut notes, mut query) = (Vec::new(), "");
    for (before, now) in stored.lines().zip(found.lines()) {
        query = if now.starts_with("?- ") { now } else { query };
        if before != now && !is_same_error(before, now) {
            notes.push(format!(
                "{query}  {COUNT}{}, and it was {}",
                now.strip_prefix(COUNT)?,
                before.strip_prefix(COUNT)?
            ));
        }
    }
    (stored.lines().count() == found.lines().count()).then_some(notes)
}

/// Release 0.1.0 called a variable in a message `_G` and a number, where later ones give its name or `_`.
fn is_same_error(stored: &str, found: &str) -> bool {
    let words = |line| str::split_inclusive(line, |c: char| !c.is_alphanumeric() && c != '_');
    let is_same = |(before, now): (&'_ str, &'_ str)| {
        before == now
            || before.starts_with("_G")
                && now.starts_with(|c: char| c.is_uppercase() || c == '_')
                && ending(before) == ending(now)
    };
    stored.starts_with("error: ")
        && words(stored).count() == words(found).count()
        && words(stored).zip(words(found)).all(is_same)
}

fn ending(word: &str) -> &str {
    word.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_')
}

/// What a program wrote, as lines that no trimming or conversion of line ends can change.
///
/// A control character is escaped as in Rust, and `¬` marks white space at the end of a line. Text
/// that could be taken for either gets a `¬` before it, and bytes that are no UTF-8 are `¬{hex}`.
pub(super) fn output_lines(output: &[u8]) -> String {
    let mut lines = String::new();
    for line in output.split_inclusive(|&byte| byte == b'\n') {
        let (bytes, end) = line.strip_suffix(b"\n").map_or((line, "\\ no newline\n"), |bytes| (bytes, ""));
        let mut text = String::new();
        for chunk in bytes.utf8_chunks() {
            escape(chunk.valid(), &mut text);
            if !chunk.invalid().is_empty() {
                _ = write!(
                    text,
                    "¬{{{}}}",
                    chunk.invalid().iter().map(|byte| format!("{byte:02x}")).collect::<String>()
                );
            }
        }
        let mark = if text.ends_with(char::is_whitespace) { "¬" } else { "" };
        _ = write!(lines, "|{}{text}{mark}\n{end}", if text.is_empty() { "" } else { " " });
    }
    lines
}

fn is_escaped(character: char) -> bool {
    character.is_control() && character != '\t'
}

fn escape(text: &str, out: &mut String) {
    for (at, character) in text.char_indices() {
        let rest = &text[at + character.len_utf8()..];
        let is_ambiguous = match character {
            '¬' => rest.chars().next().is_none_or(|next| "¬\\{".contains(next) || is_escaped(next)),
            '\\' => rest.starts_with('r') || rest.starts_with("u{"),
            _ => false,
        };
        out.extend(is_ambiguous.then_some('¬'));
        if is_escaped(character) { out.extend(character.escape_default()) } else { out.push(character) }
    }
}

/// A line of a body without the escapes that format 1 did not have.
fn in_format_1(line: &str) -> String {
    let (mut plain, mut rest) = (String::new(), line);
    while let Some((before, after)) = rest.split_once('¬').filter(|_| line.starts_with('|')) {
        plain += before;
        let (character, after) = match after.chars().next() {
            Some(next @ ('¬' | '\\')) => (next, &after[next.len_utf8()..]),
            Some('{') => (char::REPLACEMENT_CHARACTER, after.split_once('}').map_or("", |parts| parts.1)),
            _ => ('¬', after),
        };
        plain.push(character);
        rest = after;
    }
    plain + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every output of up to four of the pieces that escapes are made of.
    fn outputs() -> Vec<Vec<u8>> {
        let pieces: [&[u8]; 11] =
            [b"b", b" ", "¬".as_bytes(), b"\\", b"r", b"\r", b"{ff}", b"\xff", b"\n", b"u{1}", b"\x01"];
        let longer = |outputs: &Vec<Vec<u8>>| {
            Some(outputs.iter().flat_map(|output| pieces.map(|piece| [output, piece].concat())).collect())
        };
        std::iter::successors(Some(vec![Vec::new()]), longer).take(5).flatten().collect()
    }

    #[test]
    fn different_outputs_give_different_lines() {
        let mut seen = std::collections::HashMap::new();
        for output in outputs() {
            assert_eq!(seen.insert(output_lines(&output), output.clone()), None, "{output:?}");
        }
    }

    #[test]
    fn lines_can_be_compared_with_those_of_format_1() {
        let first_release = |line: &str| {
            let visible = |c: char| if is_escaped(c) { c.escape_default().to_string() } else { c.into() };
            let text: String = line.chars().map(visible).collect();
            format!("| {text}{}", if text.ends_with(char::is_whitespace) { "¬" } else { "" })
        };
        for output in outputs().into_iter().filter(|output| !output.is_empty() && !output.contains(&b'\n')) {
            let line = output_lines(&[&output[..], b"\n"].concat());
            assert_eq!(in_format_1(line.trim_end_matches('\n')), first_release(&String::from_utf8_lossy(&output)));
        }
    }
}
