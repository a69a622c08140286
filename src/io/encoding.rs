//! How characters are kept as bytes.

use std::borrow::Cow;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

#[derive(Clone, Copy, PartialEq)]
pub enum Encoding {
    /// A byte that is not UTF-8 is read as Windows-1252.
    Utf8,
    /// Each byte is its own code. `encoding_rs` has no such encoding: its Latin-1 is Windows-1252.
    Latin1,
    Ascii,
    Utf16Le,
    Utf16Be,
    Legacy(&'static encoding_rs::Encoding),
}

const NAMES: [(&str, Encoding); 10] = [
    ("utf8", Encoding::Utf8),
    ("text", Encoding::Utf8),
    ("default", Encoding::Utf8),
    ("iso_latin_1", Encoding::Latin1),
    ("octet", Encoding::Latin1),
    ("ascii", Encoding::Ascii),
    ("utf16le", Encoding::Utf16Le),
    ("utf16be", Encoding::Utf16Be),
    ("unicode_le", Encoding::Utf16Le),
    ("unicode_be", Encoding::Utf16Be),
];

/// The most bytes that one character takes in any encoding.
const LONGEST: usize = 4;

/// A character, and the bytes that it took.
#[derive(Clone, Copy)]
pub struct Decoded {
    pub character: char,
    pub length: usize,
    /// The bytes were not valid, and the character is a guess.
    pub is_guess: bool,
}

impl Encoding {
    /// By the name that SWI-Prolog gives it, or by a label of the WHATWG's Encoding Standard.
    pub fn named(name: &str) -> Option<Encoding> {
        if let Some(known) = NAMES.iter().find(|known| known.0 == name) {
            return Some(known.1);
        }
        Some(match encoding_rs::Encoding::for_label_no_replacement(name.as_bytes())? {
            found if found == WINDOWS_1252 && !name.contains("1252") => Encoding::Latin1,
            found => Encoding::of(found),
        })
    }

    fn of(encoding: &'static encoding_rs::Encoding) -> Encoding {
        let unicode = [(UTF_8, Encoding::Utf8), (UTF_16LE, Encoding::Utf16Le), (UTF_16BE, Encoding::Utf16Be)];
        unicode.iter().find(|pair| pair.0 == encoding).map_or(Encoding::Legacy(encoding), |pair| pair.1)
    }

    pub fn name(self) -> &'static str {
        match self {
            Encoding::Legacy(encoding) => encoding.name(),
            _ => NAMES.iter().find(|known| known.1 == self).map_or("", |known| known.0),
        }
    }

    /// The encoding that the start of a text gives away, and the length of its byte-order mark.
    pub fn sniff(bytes: &[u8]) -> Option<(Encoding, usize)> {
        // Text is mostly ASCII, so in UTF-16 every other byte is zero.
        let start = &bytes[..bytes.len().min(64) & !1];
        let is_zero = |half: usize| {
            start.chunks(2).filter(|pair| pair[half] == 0 && pair[1 - half] != 0).count() * 3 > start.len().max(2)
        };
        let marked = encoding_rs::Encoding::for_bom(bytes).map(|(found, mark)| (Encoding::of(found), mark));
        marked.or(is_zero(1).then_some((Encoding::Utf16Le, 0))).or(is_zero(0).then_some((Encoding::Utf16Be, 0)))
    }

    pub fn is_unicode(self) -> bool {
        matches!(self, Encoding::Utf8 | Encoding::Utf16Le | Encoding::Utf16Be)
    }

    fn in_library(self) -> Option<&'static encoding_rs::Encoding> {
        match self {
            Encoding::Utf8 => Some(UTF_8),
            Encoding::Utf16Le => Some(UTF_16LE),
            Encoding::Utf16Be => Some(UTF_16BE),
            Encoding::Legacy(encoding) => Some(encoding),
            Encoding::Latin1 | Encoding::Ascii => None,
        }
    }

    /// A whole text, and whether some of its bytes were not valid.
    pub fn decode(self, bytes: &[u8]) -> (Cow<'_, str>, bool) {
        match self.in_library().map(|encoding| encoding.decode_without_bom_handling(bytes)) {
            Some((_, true)) if self == Encoding::Utf8 => (WINDOWS_1252.decode_without_bom_handling(bytes).0, true),
            Some(decoded) => decoded,
            None => (encoding_rs::mem::decode_latin1(bytes), self == Encoding::Ascii && !bytes.is_ascii()),
        }
    }

    /// The first character. `None` if that takes more bytes, which cannot come once the text `has_ended`.
    #[inline]
    pub fn first(self, bytes: &[u8], has_ended: bool) -> Option<Decoded> {
        let first = *bytes.first()?;
        let is_wide = matches!(self, Encoding::Utf16Le | Encoding::Utf16Be);
        let Some(encoding) = self.in_library().filter(|_| is_wide || !first.is_ascii()) else {
            let is_guess = self == Encoding::Ascii && !first.is_ascii();
            return Some(Decoded { character: first.into(), length: 1, is_guess });
        };
        let valid = |length: usize| {
            let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[..length])?;
            Some(Decoded { character: text.chars().next()?, length, is_guess: false })
        };
        (1..=bytes.len().min(LONGEST)).find_map(valid).or_else(|| {
            let is_cut_short = match self {
                Encoding::Utf8 => str::from_utf8(&bytes[..bytes.len().min(LONGEST)])
                    .is_err_and(|error| error.valid_up_to() == 0 && error.error_len().is_none()),
                _ => bytes.len() < LONGEST,
            };
            let length = bytes.len().min(1 + usize::from(is_wide));
            let character = self.decode(&bytes[..length]).0.chars().next()?;
            (has_ended || !is_cut_short).then_some(Decoded { character, length, is_guess: true })
        })
    }

    /// A character that the encoding lacks is written as its escape sequence.
    pub fn encode(self, text: &str) -> Cow<'_, [u8]> {
        let bytes_of = |c: char| match self {
            Encoding::Legacy(encoding) => {
                let text = c.to_string();
                let (bytes, _, is_lacking) = encoding.encode(&text);
                (!is_lacking).then(|| bytes.into_owned())
            }
            _ => u8::try_from(c).ok().filter(|byte| self == Encoding::Latin1 || byte.is_ascii()).map(|byte| vec![byte]),
        };
        match self {
            Encoding::Utf16Le => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Encoding::Utf16Be => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            _ if self == Encoding::Utf8 || text.is_ascii() => text.as_bytes().into(),
            _ => text
                .chars()
                .flat_map(|c| bytes_of(c).unwrap_or_else(|| format!("\\x{:X}\\", c as u32).into()))
                .collect(),
        }
    }
}
