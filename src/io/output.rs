//! A stream that is written.

use std::io::{self, Write};

use super::{Encoding, Position};

/// When what has been written is passed on, besides when the buffer is full.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flushing {
    Never,
    EachLine,
    Always,
}

pub struct Output {
    /// With none, the text is kept in `captured`.
    sink: Option<Box<dyn Write + Send>>,
    pub captured: Vec<u8>,
    pub position: Position,
    pub encoding: Encoding,
    pub flushing: Flushing,
    /// Whether a new line is written as CRLF.
    pub doubles_line_ends: bool,
}

impl Output {
    pub fn to(sink: Box<dyn Write + Send>) -> Output {
        Output { sink: Some(sink), ..Output::capturing() }
    }

    pub fn capturing() -> Output {
        let (captured, position) = Default::default();
        Output {
            sink: None,
            captured,
            position,
            encoding: Encoding::Utf8,
            flushing: Flushing::Never,
            doubles_line_ends: false,
        }
    }

    pub fn print(&mut self, text: &str) -> io::Result<()> {
        text.chars().for_each(|character| self.position.pass(character));
        match self.doubles_line_ends {
            true => self.write(&self.encoding.encode(&text.replace('\n', "\r\n"))),
            false => self.write(&self.encoding.encode(text)),
        }
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.position.bytes += bytes.len();
        let Some(sink) = &mut self.sink else { return self.captured.write_all(bytes) };
        sink.write_all(bytes)?;
        match self.flushing {
            Flushing::EachLine if bytes.contains(&b'\n') => sink.flush(),
            Flushing::Always => sink.flush(),
            _ => Ok(()),
        }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.sink.as_mut().map_or(Ok(()), |sink| sink.flush())
    }
}
