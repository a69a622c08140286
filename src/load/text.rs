//! Finding a source file, and making text of its bytes.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Problem};
use crate::io::Encoding;
use crate::machine::{Limits, Machine};
use crate::syntax::{DoubleQuotes, Operators, Place, Reader, Source};
use crate::term::{Atom, Heap, atoms};

/// Reads a source from a stream, with a warning if some of its bytes are not valid.
pub fn read_text(name: &str, from: impl Read, limits: &Limits) -> io::Result<(Arc<Source>, Option<Diagnostic>)> {
    // Its bytes, its text and its clauses must all fit.
    let (room, mut bytes) = (limits.memory / 4, Vec::new());
    if from.take(room as u64).read_to_end(&mut bytes)? == room {
        return Err(io::Error::other("it is larger than a quarter of the memory limit, which --max-memory raises"));
    }
    let (text, misfit) = decode(&bytes);
    let text = text.trim_end_matches('\x1a');
    let text = if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.into() };
    if text.contains('\0') {
        return Err(io::Error::other("it is a binary file, not text"));
    }
    Ok((Source::new(name, text), misfit.map(|encoding| Diagnostic::bad_bytes(name, encoding))))
}

/// The text, and an encoding that part of it does not fit.
fn decode(bytes: &[u8]) -> (String, Option<Encoding>) {
    let parts = match Encoding::sniff(bytes) {
        Some((encoding, mark)) => vec![(mark, encoding)],
        None => declared_encodings(bytes),
    };
    let ends = parts.iter().skip(1).map(|part| part.0).chain([bytes.len()]);
    let (mut text, mut misfit) = (String::new(), None);
    for (&(start, encoding), end) in parts.iter().zip(ends) {
        let (part, is_bad) = encoding.decode(&bytes[start..end]);
        text.push_str(&part);
        misfit = misfit.or(is_bad.then_some(encoding));
    }
    (text, misfit)
}

/// Each encoding of a source, with the offset from which it holds. `:- encoding(Name).` starts a new one.
fn declared_encodings(bytes: &[u8]) -> Vec<(usize, Encoding)> {
    let mut parts = vec![(0, Encoding::Utf8)];
    // One letter for each other byte keeps the offsets right.
    let ascii: String = bytes
        .iter()
        .map(|&byte| {
            if byte == b'\r' {
                '\n'
            } else if byte.is_ascii() {
                byte.into()
            } else {
                'x'
            }
        })
        .collect();
    let Some(last) = ascii.rfind("encoding") else { return parts };
    let (mut reader, mut heap, operators) = (Reader::new(&ascii), Heap::default(), Operators::default());
    while reader.offset() <= last {
        heap.cells.clear();
        let sentence = match reader.read(&mut heap, &operators, DoubleQuotes::Atom) {
            Ok(Some(sentence)) => sentence.term,
            Ok(None) => break,
            Err(_) => continue,
        };
        let directive = [atoms::NECK, atoms::QUERY].into_iter().find_map(|neck| heap.matches::<1>(sentence, neck));
        let name = directive.and_then(|[goal]| heap.matches::<1>(goal, Atom::new("encoding"))?[0].as_atom());
        parts.extend(name.and_then(|name| source_encoding(&name.name())).map(|found| (reader.offset(), found)));
    }
    // The comments above the first directive were saved with the rest.
    if let [head, first, ..] = &mut parts[..]
        && str::from_utf8(&bytes[..first.0]).is_err()
    {
        head.1 = first.1;
    }
    parts
}

/// A directive that could be read as ASCII is not in UTF-16, whatever it says.
fn source_encoding(name: &str) -> Option<Encoding> {
    Encoding::named(name).filter(|found| !matches!(found, Encoding::Utf16Le | Encoding::Utf16Be))
}

/// The file that `name` means: beside the file that is being loaded, and with `.pl` or `.prolog` if it has to be.
pub fn read_source(machine: &mut Machine, name: &str) -> io::Result<(PathBuf, Arc<Source>)> {
    let folder = machine.loading.frames.last().and_then(|frame| frame.path.parent()).unwrap_or(Path::new(""));
    let endings = if Path::new(name).extension().is_some() { ["", ".pl", ".prolog"] } else { [".pl", "", ".prolog"] };
    let folders = [folder].into_iter().chain(machine.database.is_swi().then_some(Path::new("")));
    let paths = folders.flat_map(|folder| endings.map(|ending| folder.join(format!("{name}{ending}"))));
    let open = |path: PathBuf| machine.host.files.read(&path).map(|file| (path, file));
    // If there is none, the name as it was given says best what is wrong.
    let (path, file) = paths.map(open).find(Result::is_ok).unwrap_or_else(|| open(folder.join(name)))?;
    let (source, warning) = read_text(&path.to_string_lossy(), file, &machine.limits)?;
    machine.loading.diagnostics.extend(warning);
    Ok((path, source))
}

pub fn unreadable(name: &str, error: &io::Error, place: Option<Place>) -> Diagnostic {
    let reason = match error.kind() {
        io::ErrorKind::NotFound => "there is no such file".into(),
        _ => error.to_string(),
    };
    Diagnostic::error(Problem::Unreadable { path: name.into(), reason }, place)
}
