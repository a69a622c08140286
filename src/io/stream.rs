//! One stream: bytes in or out, read as UTF-8 where text is wanted.

use std::io::{self, Read, Write};

use super::OpenMode;

/// What reading does once the end has been read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum EofAction {
    Error,
    Code,
    Reset,
}

pub struct Stream {
    pub input: Option<Input>,
    pub output: Option<Output>,
    pub mode: OpenMode,
    pub binary: bool,
    pub file: Option<String>,
    /// About how much memory it takes.
    pub bytes: usize,
}

const BUFFER: usize = 4096;
const MARK: &[u8] = "\u{feff}".as_bytes();

impl Stream {
    pub fn reading(input: Input) -> Stream {
        Stream { input: Some(input), output: None, mode: OpenMode::Read, binary: false, file: None, bytes: BUFFER }
    }

    pub fn writing(output: Output, mode: OpenMode) -> Stream {
        Stream { input: None, output: Some(output), mode, binary: false, file: None, bytes: BUFFER }
    }
}

pub struct Input {
    source: Box<dyn Read + Send>,
    buffer: Vec<u8>,
    position: usize,
    pub eof_action: EofAction,
    pub past_end: bool,
    /// Whether a byte-order mark may be next, and is to be skipped.
    pub expects_mark: bool,
}

impl Input {
    pub fn new(source: Box<dyn Read + Send>, eof_action: EofAction) -> Input {
        Input { source, buffer: Vec::new(), position: 0, eof_action, past_end: false, expects_mark: false }
    }

    pub fn buffered(&self) -> &[u8] {
        &self.buffer[self.position..]
    }

    /// Reads on, by at least as much as is buffered if the source has it. False at the end.
    pub fn fill(&mut self) -> io::Result<bool> {
        self.buffer.drain(..std::mem::take(&mut self.position));
        let length = self.buffer.len();
        self.buffer.resize(length + length.max(BUFFER), 0);
        let count = loop {
            match self.source.read(&mut self.buffer[length..]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                result => break result,
            }
        };
        self.buffer.truncate(length + count.as_ref().unwrap_or(&0));
        if std::mem::take(&mut self.expects_mark) && self.buffer.starts_with(MARK) {
            self.position = MARK.len();
        }
        Ok(count? > 0)
    }

    pub fn consume(&mut self, count: usize) {
        self.position += count;
    }

    /// The next `count` bytes, or fewer at the end.
    pub fn peek(&mut self, count: usize) -> io::Result<&[u8]> {
        while self.buffered().len() < count && self.fill()? {}
        Ok(&self.buffered()[..count.min(self.buffered().len())])
    }

    /// The next character and its length. A byte that is not UTF-8 is taken as Latin-1, and
    /// CRLF as one new line.
    pub fn peek_char(&mut self) -> io::Result<Option<(char, usize)>> {
        let Some(&first) = self.peek(1)?.first() else { return Ok(None) };
        if first == b'\r' && self.peek(2)? == b"\r\n" {
            return Ok(Some(('\n', 2)));
        }
        let length = first.leading_ones().clamp(1, 4) as usize;
        let decoded = std::str::from_utf8(self.peek(length)?).ok().and_then(|text| text.chars().next());
        Ok(Some(decoded.map_or((char::from(first), 1), |c| (c, c.len_utf8()))))
    }
}

pub struct Output {
    /// With none, the text is kept in `captured`.
    sink: Option<Box<dyn Write + Send>>,
    pub captured: Vec<u8>,
    pub column: usize,
}

impl Output {
    pub fn to(sink: Box<dyn Write + Send>) -> Output {
        Output { sink: Some(sink), captured: Vec::new(), column: 0 }
    }

    pub fn capturing() -> Output {
        Output { sink: None, captured: Vec::new(), column: 0 }
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.column = column_after(self.column, bytes);
        match &mut self.sink {
            Some(sink) => sink.write_all(bytes),
            None => self.captured.write_all(bytes),
        }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.sink.as_mut().map_or(Ok(()), |sink| sink.flush())
    }
}

/// The column reached by writing UTF-8 `bytes` at `column`.
pub fn column_after(column: usize, bytes: &[u8]) -> usize {
    bytes.iter().fold(column, |column, byte| match byte {
        b'\n' | b'\r' => 0,
        b'\t' => (column | 7) + 1,
        0x80..0xc0 => column,
        _ => column + 1,
    })
}
