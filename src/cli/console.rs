//! Where the top level gets its lines: an editor on a terminal, and plain lines from anywhere else.
//!
//! Queries and the program's own input come from the one console, so that neither takes lines from the other.

use std::collections::VecDeque;
use std::io::{self, BufRead, IsTerminal, Read, Write};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rustyline::error::ReadlineError;
use rustyline::history::DefaultHistory;
use rustyline::{
    Behavior, Cmd, CompletionType, ConditionalEventHandler, Context, Editor, Event, EventContext, EventHandler,
    KeyEvent,
};

use super::output::remark;
use super::screen;
use super::watchdog::{canceller, locked};

pub enum Line<T = String> {
    Text(T),
    Interrupted,
    End,
}

/// The words that Tab completes.
#[derive(Default)]
struct Names(Vec<String>);

impl rustyline::completion::Completer for Names {
    type Candidate = String;

    fn complete(&self, line: &str, at: usize, _: &Context<'_>) -> rustyline::Result<(usize, Vec<String>)> {
        let before = line[..at].trim_end_matches(|c: char| c.is_alphanumeric() || c == '_');
        let start = if before == ":" { 0 } else { before.len() };
        Ok((start, self.0.iter().filter(|name| start < at && name.starts_with(&line[start..at])).cloned().collect()))
    }
}

impl rustyline::hint::Hinter for Names {
    type Hint = String;
}
impl rustyline::highlight::Highlighter for Names {}
impl rustyline::validate::Validator for Names {}
impl rustyline::Helper for Names {}

/// The keys that end a line at once just now, and the one that has.
#[derive(Default)]
struct Keys {
    awaited: &'static str,
    pressed: Option<char>,
}

struct Shortcut(char, Arc<Mutex<Keys>>);

impl ConditionalEventHandler for Shortcut {
    fn handle(&self, _: &Event, _: rustyline::RepeatCount, _: bool, typed: &EventContext<'_>) -> Option<Cmd> {
        let mut keys = locked(&self.1);
        keys.pressed = Some(self.0).filter(|&key| keys.awaited.contains(key) && typed.line().is_empty());
        keys.pressed.map(|_| Cmd::AcceptLine)
    }
}

/// Standard input, read by another thread so that Ctrl-C can end the wait for it.
struct Plain {
    requests: Sender<()>,
    lines: Receiver<Vec<u8>>,
    is_awaited: bool,
}

impl Plain {
    fn start() -> Plain {
        let ((requests, asked), (found, lines)) = (mpsc::channel(), mpsc::channel());
        std::thread::spawn(move || {
            asked.iter().try_for_each(|()| {
                let mut line = Vec::new();
                _ = io::stdin()
                    .lock()
                    .read_until(b'\n', &mut line)
                    .inspect_err(|error| remark(&format!("error: cannot read the input: {error}")));
                found.send(line)
            })
        });
        Plain { requests, lines, is_awaited: false }
    }

    fn line(&mut self) -> Line<Vec<u8>> {
        if !std::mem::replace(&mut self.is_awaited, true) {
            _ = self.requests.send(());
        }
        loop {
            match self.lines.recv_timeout(Duration::from_millis(50)) {
                Err(RecvTimeoutError::Timeout) if canceller().withdraw() => return Line::Interrupted,
                Err(RecvTimeoutError::Timeout) => {}
                received => {
                    self.is_awaited = false;
                    return received.ok().filter(|line| !line.is_empty()).map_or(Line::End, Line::Text);
                }
            }
        }
    }
}

enum Source {
    Editor(Box<Editor<Names, DefaultHistory>>),
    Plain(Plain),
}

struct Lines {
    source: Source,
    /// What was pasted or typed ahead, and has not been asked for yet.
    ahead: VecDeque<u8>,
}

impl Lines {
    /// The next line, with its end.
    fn next(&mut self, prompt: &str) -> Line<Vec<u8>> {
        screen::clear_progress();
        if self.ahead.is_empty() {
            match self.fetch(prompt) {
                Line::Text(bytes) => self.ahead.extend(bytes),
                other => return other,
            }
        }
        let length = self.ahead.iter().position(|&byte| byte == b'\n').map_or(self.ahead.len(), |end| end + 1);
        Line::Text(self.ahead.drain(..length).collect())
    }

    fn fetch(&mut self, prompt: &str) -> Line<Vec<u8>> {
        let editor = match &mut self.source {
            Source::Editor(editor) => editor,
            Source::Plain(plain) => {
                _ = io::stdin().is_terminal().then(|| io::stderr().write_all(prompt.as_bytes()));
                return plain.line();
            }
        };
        loop {
            match editor.readline(prompt) {
                Ok(text) => return Line::Text((text + "\n").into()),
                Err(ReadlineError::Interrupted) => return Line::Interrupted,
                Err(ReadlineError::Eof) => return Line::End,
                Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                    remark("\nerror: that line is not UTF-8; is the terminal set to another encoding?")
                }
                Err(error) => {
                    remark(&format!("error: cannot read the terminal: {error}"));
                    return Line::End;
                }
            }
        }
    }
}

/// What to do after an answer.
pub enum Wish {
    Next,
    Whole,
    Stop,
}

#[derive(Clone)]
pub struct Console {
    lines: Arc<Mutex<Lines>>,
    keys: Arc<Mutex<Keys>>,
}

fn history_file() -> Option<PathBuf> {
    std::env::var_os("ANDORRA_HISTORY")
        .map(PathBuf::from)
        .or_else(|| Some(std::env::home_dir()?.join(".andorra_history")))
}

fn editor(keys: &Arc<Mutex<Keys>>) -> Option<Editor<Names, DefaultHistory>> {
    // Prompts go to the terminal even if the output goes elsewhere.
    let behavior = if io::stdout().is_terminal() { Behavior::Stdio } else { Behavior::PreferTerm };
    let settings = rustyline::Config::builder().completion_type(CompletionType::List).behavior(behavior).build();
    let mut editor = Editor::with_config(settings).ok()?;
    for key in [';', ' ', 'w'] {
        editor.bind_sequence(KeyEvent::from(key), EventHandler::Conditional(Box::new(Shortcut(key, keys.clone()))));
    }
    // There is no history at first.
    _ = history_file().map(|file| editor.load_history(&file));
    Some(editor)
}

impl Console {
    pub fn open() -> Console {
        let keys = Arc::default();
        let editor = (io::stdin().is_terminal() && !screen::is_dumb()).then(|| editor(&keys)).flatten();
        let source = editor.map_or_else(|| Source::Plain(Plain::start()), |editor| Source::Editor(editor.into()));
        Console { lines: Arc::new(Mutex::new(Lines { source, ahead: VecDeque::new() })), keys }
    }

    pub fn is_interactive(&self) -> bool {
        io::stdin().is_terminal()
    }

    fn with_editor(&self, work: impl FnOnce(&mut Editor<Names, DefaultHistory>)) {
        if let Source::Editor(editor) = &mut locked(&self.lines).source {
            work(editor);
        }
    }

    pub fn offer(&self, mut names: Vec<String>) {
        names.sort();
        names.dedup();
        self.with_editor(|editor| editor.set_helper(Some(Names(names))));
    }

    pub fn line(&self, prompt: &str) -> Line {
        let bytes = match locked(&self.lines).next(prompt) {
            Line::Text(bytes) => bytes,
            Line::Interrupted => return Line::Interrupted,
            Line::End => return Line::End,
        };
        let text = String::from_utf8(bytes).unwrap_or_else(|error| {
            remark("warning: the input is not UTF-8, and was read as Windows-1252");
            encoding_rs::WINDOWS_1252.decode(error.as_bytes()).0.into()
        });
        Line::Text(text.trim_end().into())
    }

    /// Puts back text, to be the next line.
    pub fn unread(&self, text: &str) {
        let ahead = &mut locked(&self.lines).ahead;
        text.bytes().chain([b'\n']).rev().for_each(|byte| ahead.push_front(byte));
    }

    /// Adds an entry to the history, and saves it now, since a query may end the process.
    pub fn remember(&self, entry: &str) {
        if let Some(file) = history_file() {
            self.with_editor(|editor| _ = editor.add_history_entry(entry).and_then(|_| editor.append_history(&file)));
        }
    }

    /// Shows an answer, and waits for a key. Any other line is the next query.
    pub fn wish(&self, answer: &str, is_cut: bool) -> Wish {
        // Lines that were pasted with the query are no reply to its answer.
        let pasted = std::mem::take(&mut locked(&self.lines).ahead);
        *locked(&self.keys) = Keys { awaited: if is_cut { "; w" } else { "; " }, pressed: None };
        let typed = self.line(&format!("{answer} "));
        locked(&self.lines).ahead.extend(pasted);
        let pressed = std::mem::take(&mut *locked(&self.keys)).pressed.map(String::from);
        let Line::Text(typed) = typed else { return Wish::Stop };
        match pressed.as_deref().unwrap_or(typed.trim()) {
            ";" | " " => Wish::Next,
            "w" => Wish::Whole,
            "" | "." => Wish::Stop,
            query => {
                self.unread(query);
                Wish::Stop
            }
        }
    }
}

/// Standard input for a program, which must take no more lines than it reads: the rest are queries.
impl Read for Console {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut lines = locked(&self.lines);
        // The editor draws over the line that the program has left open.
        let prompt = Some(screen::take_unfinished()).filter(|_| matches!(lines.source, Source::Editor(_)));
        match lines.next(&prompt.unwrap_or_default()) {
            Line::Text(line) => {
                let count = line.as_slice().read(buffer)?;
                line[count..].iter().rev().for_each(|&byte| lines.ahead.push_front(byte));
                Ok(count)
            }
            Line::Interrupted => {
                canceller().cancel();
                Err(io::Error::other("interrupted"))
            }
            Line::End => Ok(0),
        }
    }
}
