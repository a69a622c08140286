//! Streams and files. The engine touches only what its host hands it.

mod files;
mod stream;
mod text;

use std::collections::BTreeMap;
use std::io::{Read, Write};

pub use files::{FileSystem, HostFiles, NoFiles, OpenMode};
pub use stream::{EofAction, Input, Output, Stream, column_after};
pub use text::{as_marked, decode, lenient};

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
        let mut input = Input::new(input, EofAction::Reset);
        input.expects_mark = true;
        let standard = [
            ("user_input", Stream::reading(input)),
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

    /// Writes text. What goes to the error stream comes after all earlier output.
    pub fn write(&mut self, id: StreamId, bytes: &[u8]) -> std::io::Result<()> {
        if id == StreamId::ERROR {
            self.flush(StreamId::OUTPUT)?;
        }
        if let Some(Stream { output: Some(output), bytes: held, .. }) = self.open.get_mut(&id) {
            output.write(bytes)?;
            let kept = if output.captured.is_empty() { 0 } else { bytes.len() };
            (*held, self.bytes) = (*held + kept, self.bytes + kept);
        }
        if id == StreamId::ERROR { self.flush(id) } else { Ok(()) }
    }

    pub fn flush(&mut self, id: StreamId) -> std::io::Result<()> {
        self.writer(id).map_or(Ok(()), Output::flush)
    }

    /// Flushes every stream, and gives the first error.
    pub fn flush_all(&mut self) -> std::io::Result<()> {
        let results: Vec<_> =
            self.open.values_mut().filter_map(|stream| stream.output.as_mut()).map(Output::flush).collect();
        results.into_iter().collect()
    }
}
