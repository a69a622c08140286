//! Streams and files. The engine touches only what its host hands it.

mod encoding;
mod files;
mod input;
mod output;
mod position;

use std::collections::BTreeMap;
use std::io::{Read, Write};

pub use encoding::Encoding;
pub use files::{FileSystem, HostFiles, NoFiles, OpenMode};
pub use input::{EofAction, Input};
pub use output::{Flushing, Output};
pub use position::{Position, column_after};

use crate::term::Atom;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct StreamId(pub usize);

impl StreamId {
    pub const INPUT: StreamId = StreamId(0);
    pub const OUTPUT: StreamId = StreamId(1);
    pub const ERROR: StreamId = StreamId(2);

    pub fn is_standard(self) -> bool {
        self <= StreamId::ERROR
    }
}

const BUFFER: usize = 4096;

pub struct Stream {
    pub input: Option<Input>,
    pub output: Option<Output>,
    pub mode: OpenMode,
    pub binary: bool,
    pub file: Option<String>,
    /// About how much memory it takes.
    pub bytes: usize,
}

impl Stream {
    pub fn reading(input: Input) -> Stream {
        Stream { input: Some(input), output: None, mode: OpenMode::Read, binary: false, file: None, bytes: BUFFER }
    }

    pub fn writing(output: Output, mode: OpenMode) -> Stream {
        Stream { input: None, output: Some(output), mode, binary: false, file: None, bytes: BUFFER }
    }

    pub fn position(&self) -> Position {
        let written = || self.output.as_ref().map(|output| output.position).unwrap_or_default();
        self.input.as_ref().map_or_else(written, |input| input.position)
    }
}

pub struct Streams {
    pub open: BTreeMap<StreamId, Stream>,
    pub aliases: Vec<(Atom, StreamId)>,
    pub input: StreamId,
    pub output: StreamId,
    next: usize,
    bytes: usize,
}

impl Streams {
    pub fn new(input: Box<dyn Read + Send>, output: Box<dyn Write + Send>, error: Box<dyn Write + Send>) -> Streams {
        let mut streams = Streams {
            open: BTreeMap::new(),
            aliases: Vec::new(),
            input: StreamId::INPUT,
            output: StreamId::OUTPUT,
            next: 0,
            bytes: 0,
        };
        let standard = [
            ("user_input", Stream::reading(Input::new(input, EofAction::Reset))),
            ("user_output", Stream::writing(Output::to(output), OpenMode::Append)),
            ("user_error", Stream::writing(Output::to(error), OpenMode::Append)),
        ];
        for (alias, stream) in standard {
            let id = streams.add(stream);
            streams.aliases.push((Atom::new(alias), id));
        }
        streams
    }

    pub fn add(&mut self, stream: Stream) -> StreamId {
        self.next += 1;
        self.bytes += stream.bytes;
        self.open.insert(StreamId(self.next - 1), stream);
        StreamId(self.next - 1)
    }

    /// About how much memory the open streams take.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn aliased(&self, alias: Atom) -> Option<StreamId> {
        self.aliases.iter().find(|entry| entry.0 == alias).map(|entry| entry.1)
    }

    /// Takes a stream out of the table. The standard ones stay.
    pub fn remove(&mut self, id: StreamId) -> Option<Stream> {
        if id.is_standard() {
            return None;
        }
        self.aliases.retain(|entry| entry.1 != id);
        if self.input == id {
            self.input = StreamId::INPUT;
        }
        if self.output == id {
            self.output = StreamId::OUTPUT;
        }
        self.open.remove(&id).inspect(|stream| self.bytes -= stream.bytes)
    }

    pub fn writer(&mut self, id: StreamId) -> Option<&mut Output> {
        self.open.get_mut(&id)?.output.as_mut()
    }

    pub fn reader(&mut self, id: StreamId) -> Option<&mut Input> {
        self.open.get_mut(&id)?.input.as_mut()
    }

    /// Counts the buffer of an input that has grown.
    pub fn recount(&mut self, id: StreamId) {
        if let Some(Stream { input: Some(input), bytes, .. }) = self.open.get_mut(&id) {
            let more = input.bytes().saturating_sub(*bytes);
            (*bytes, self.bytes) = (*bytes + more, self.bytes + more);
        }
    }

    pub fn print(&mut self, id: StreamId, text: &str) -> std::io::Result<()> {
        self.write(id, |output| output.print(text))
    }

    /// What goes to the error stream comes after all earlier output.
    pub fn write(
        &mut self,
        id: StreamId,
        write: impl FnOnce(&mut Output) -> std::io::Result<()>,
    ) -> std::io::Result<()> {
        if id == StreamId::ERROR {
            self.flush(StreamId::OUTPUT)?;
        }
        if let Some(Stream { output: Some(output), bytes: held, .. }) = self.open.get_mut(&id) {
            let before = output.captured.len();
            write(output).map_err(|error| attributed(id, error))?;
            let kept = output.captured.len() - before;
            (*held, self.bytes) = (*held + kept, self.bytes + kept);
        }
        if id == StreamId::ERROR { self.flush(id) } else { Ok(()) }
    }

    pub fn flush(&mut self, id: StreamId) -> std::io::Result<()> {
        self.writer(id).map_or(Ok(()), Output::flush).map_err(|error| attributed(id, error))
    }

    /// Flushes every stream, and gives the first error.
    pub fn flush_all(&mut self) -> std::io::Result<()> {
        let ids: Vec<StreamId> = self.open.keys().copied().collect();
        let results: Vec<_> = ids.into_iter().map(|id| self.flush(id)).collect();
        results.into_iter().collect()
    }
}

/// A run ends quietly when the reader of its standard output has gone. On any other stream, that is lost output.
fn attributed(id: StreamId, error: std::io::Error) -> std::io::Error {
    match error.kind() {
        std::io::ErrorKind::BrokenPipe if id != StreamId::OUTPUT => std::io::Error::other(error),
        _ => error,
    }
}
