//! Files as people save them.

use std::borrow::Cow;
use std::io::Read;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The text of a file with plain line ends, and whether it had to be taken for Windows-1252.
/// `None` if it is not text.
pub fn decode(bytes: &[u8]) -> Option<(String, bool)> {
    let declared =
        Encoding::for_bom(bytes).map(|found| found.0).or_else(|| unmarked_utf16(bytes)).or_else(|| declared(bytes));
    let is_guessed = declared.is_none() && std::str::from_utf8(bytes).is_err();
    let (text, ..) = declared.unwrap_or(if is_guessed { WINDOWS_1252 } else { UTF_8 }).decode(bytes);
    let text = text.trim_end_matches('\x1a');
    let text = if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.into() };
    (!text.contains('\0')).then_some((text, is_guessed))
}

/// A text stream as UTF-8, without its byte-order mark. With no mark, it is left as it is.
pub fn as_marked(stream: impl Read) -> impl Read {
    encoding_rs_io::DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(stream)
}

/// Bytes as text. `stray` says what each byte that is not UTF-8 stands for.
pub fn lenient(bytes: &[u8], stray: fn(u8) -> char) -> Cow<'_, str> {
    std::str::from_utf8(bytes).map(Cow::Borrowed).unwrap_or_else(|_| {
        let chunks = bytes.utf8_chunks();
        chunks.flat_map(|chunk| chunk.valid().chars().chain(chunk.invalid().iter().copied().map(stray))).collect()
    })
}

/// Programs are mostly ASCII, so in UTF-16 every other byte is zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(64) & !1];
    let is_zero = |half: usize| {
        !start.is_empty()
            && start.chunks(2).filter(|pair| pair[half] == 0 && pair[1 - half] != 0).count() * 3 > start.len()
    };
    is_zero(1).then_some(UTF_16LE).or(is_zero(0).then_some(UTF_16BE))
}

/// The encoding that a line `:- encoding(Name).` asks for.
fn declared(bytes: &[u8]) -> Option<&'static Encoding> {
    let directive = |line: &[u8]| {
        let name = line
            .strip_prefix(b":-")?
            .trim_ascii_start()
            .strip_prefix(b"encoding(")?
            .split(|&byte| byte == b')')
            .next()?;
        match String::from_utf8_lossy(name).trim_matches([' ', '\'']) {
            "iso_latin_1" | "octet" => Some(WINDOWS_1252),
            name => Encoding::for_label(name.as_bytes())
                .filter(|encoding| encoding.is_ascii_compatible() && *encoding != UTF_8),
        }
    };
    bytes.split(|&byte| byte == b'\n' || byte == b'\r').take(100).find_map(directive)
}
