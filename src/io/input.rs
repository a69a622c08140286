//! A stream that is read, as bytes or as characters.

use std::io::{self, Read};

use super::encoding::Decoded;
use super::{BUFFER, Encoding, Position};

/// What reading does once the end has been read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum EofAction {
    Error,
    Code,
    Reset,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Guesses {
    None,
    Untold,
    Told,
}

pub struct Input {
    source: Box<dyn Read + Send>,
    buffer: Vec<u8>,
    /// Where the next byte is in `buffer`.
    next: usize,
    guesses: Guesses,
    pub position: Position,
    pub encoding: Encoding,
    /// Whether the first bytes may still settle the encoding.
    pub sniffs: bool,
    /// Whether what has been read stays in the buffer, to come back to.
    pub keeps_all: bool,
    /// Whether CRLF is read as one new line.
    pub joins_line_ends: bool,
    pub eof_action: EofAction,
    pub past_end: bool,
}

impl Input {
    pub fn new(source: Box<dyn Read + Send>, eof_action: EofAction) -> Input {
        Input {
            source,
            buffer: Vec::new(),
            next: 0,
            guesses: Guesses::None,
            position: Position::default(),
            encoding: Encoding::Utf8,
            sniffs: true,
            keeps_all: false,
            joins_line_ends: true,
            eof_action,
            past_end: false,
        }
    }

    pub fn buffered(&self) -> &[u8] {
        &self.buffer[self.next..]
    }

    pub fn bytes(&self) -> usize {
        self.buffer.capacity()
    }

    /// Reads on, by at least as much as is buffered if the source has it. False at the end.
    pub fn fill(&mut self) -> io::Result<bool> {
        if !self.keeps_all {
            self.buffer.drain(..std::mem::take(&mut self.next));
        }
        let length = self.buffer.len();
        self.buffer.resize(length + (length - self.next).max(BUFFER), 0);
        let count = loop {
            match self.source.read(&mut self.buffer[length..]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                result => break result,
            }
        };
        self.buffer.truncate(length + count.as_ref().unwrap_or(&0));
        if std::mem::take(&mut self.sniffs)
            && let Some((encoding, mark)) = Encoding::sniff(&self.buffer)
        {
            (self.encoding, self.next, self.position.bytes) = (encoding, mark, mark);
        }
        Ok(count? > 0)
    }

    pub fn peek_byte(&mut self) -> io::Result<Option<u8>> {
        while self.buffered().is_empty() && self.fill()? {}
        Ok(self.buffered().first().copied())
    }

    pub fn read_byte(&mut self) -> io::Result<Option<u8>> {
        Ok(self.peek_byte()?.inspect(|&byte| self.pass(Decoded { character: byte.into(), length: 1, is_guess: false })))
    }

    pub fn peek_char(&mut self) -> io::Result<Option<char>> {
        Ok(self.look()?.map(|found| found.character))
    }

    pub fn read_char(&mut self) -> io::Result<Option<char>> {
        Ok(self.look()?.inspect(|&found| self.pass(found)).map(|found| found.character))
    }

    /// The characters in the next `window` bytes of the buffer. Nothing is read.
    pub fn text_ahead(&self, window: usize, has_ended: bool) -> String {
        let (mut text, mut offset) = (String::new(), 0);
        while let Some(found) = self.decode(offset, has_ended).filter(|_| offset < window) {
            text.push(found.character);
            offset += found.length;
        }
        text
    }

    fn look(&mut self) -> io::Result<Option<Decoded>> {
        loop {
            match self.decode(0, false) {
                None if self.fill()? => {}
                None => return Ok(self.decode(0, true)),
                found => return Ok(found),
            }
        }
    }

    #[inline]
    fn decode(&self, offset: usize, has_ended: bool) -> Option<Decoded> {
        let bytes = &self.buffered()[offset..];
        let first = self.encoding.first(bytes, has_ended)?;
        if first.character != '\r' || !self.joins_line_ends {
            return Some(first);
        }
        match self.encoding.first(&bytes[first.length..], has_ended) {
            Some(second) if second.character == '\n' => {
                Some(Decoded { length: first.length + second.length, ..second })
            }
            None if !has_ended => None,
            _ => Some(first),
        }
    }

    #[inline]
    fn pass(&mut self, found: Decoded) {
        self.next += found.length;
        self.position.bytes += found.length;
        self.position.pass(found.character);
        if found.is_guess && self.guesses == Guesses::None {
            self.guesses = Guesses::Untold;
        }
    }

    /// True once, after the first bytes that were not valid.
    pub fn has_just_guessed(&mut self) -> bool {
        self.guesses == Guesses::Untold && std::mem::replace(&mut self.guesses, Guesses::Told) == Guesses::Untold
    }

    /// Whether it can get to this byte without being opened again.
    pub fn can_reach(&self, byte: usize) -> bool {
        byte.saturating_add(self.next) >= self.position.bytes
    }

    /// Starts over on a source that has been opened again. A stream that goes back once will do so again.
    pub fn restart(&mut self, source: Box<dyn Read + Send>) {
        self.buffer.clear();
        (self.source, self.next, self.position, self.keeps_all) = (source, 0, Position::default(), true);
    }

    /// Goes to a position that it [can reach](Input::can_reach), or to the end if that comes first.
    pub fn seek(&mut self, position: Position) -> io::Result<()> {
        while self.position.bytes + self.buffered().len() < position.bytes {
            self.position.bytes += self.buffered().len();
            self.next = self.buffer.len();
            if !self.fill()? {
                return Ok(());
            }
        }
        self.next = self.next + position.bytes - self.position.bytes;
        (self.position, self.past_end) = (position, false);
        Ok(())
    }
}
