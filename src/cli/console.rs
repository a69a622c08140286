//! Where the top level gets its lines: an editor on a terminal, and plain lines from a pipe.

use std::io::{self, BufRead, IsTerminal, Read};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustyline::error::ReadlineError;
use rustyline::history::DefaultHistory;
use rustyline::{
    Cmd, ConditionalEventHandler, Context, DefaultEditor, Editor, Event, EventContext, EventHandler, KeyEvent,
};

pub enum Line {
    Text(String),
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

/// Ends the line at once, and notes that another answer is wanted.
struct More(Arc<AtomicBool>);

impl ConditionalEventHandler for More {
    fn handle(&self, _: &Event, _: rustyline::RepeatCount, _: bool, _: &EventContext<'_>) -> Option<Cmd> {
        self.0.store(true, Ordering::Relaxed);
        Some(Cmd::AcceptLine)
    }
}

pub struct Console(Option<Editor<Names, DefaultHistory>>);

fn history_file() -> Option<PathBuf> {
    std::env::var_os("ANDORRA_HISTORY")
        .map(PathBuf::from)
        .or_else(|| Some(std::env::home_dir()?.join(".andorra_history")))
}

impl Console {
    pub fn open() -> Console {
        let settings = rustyline::Config::builder().completion_type(rustyline::CompletionType::List).build();
        let mut editor = io::stdin().is_terminal().then(|| Editor::with_config(settings).ok()).flatten();
        if let (Some(editor), Some(file)) = (&mut editor, history_file()) {
            // There is none at first.
            _ = editor.load_history(&file);
        }
        Console(editor)
    }

    pub fn is_interactive(&self) -> bool {
        self.0.is_some()
    }

    pub fn offer(&mut self, mut names: Vec<String>) {
        names.sort();
        names.dedup();
        self.0.iter_mut().for_each(|editor| editor.set_helper(Some(Names(names.clone()))));
    }

    pub fn line(&mut self, prompt: &str) -> Line {
        let Some(editor) = &mut self.0 else {
            let mut line = Vec::new();
            return match io::stdin().lock().read_until(b'\n', &mut line) {
                Ok(1..) => Line::Text(String::from_utf8_lossy(&line).trim_end().into()),
                _ => Line::End,
            };
        };
        match editor.readline(prompt) {
            Ok(text) => Line::Text(text),
            Err(ReadlineError::Interrupted) => Line::Interrupted,
            Err(_) => Line::End,
        }
    }

    /// Adds an entry to the history, and saves it now, since a query may end the process.
    pub fn remember(&mut self, entry: &str) {
        if let (Some(editor), Some(file)) = (&mut self.0, history_file()) {
            _ = editor.add_history_entry(entry).and_then(|_| editor.append_history(&file));
        }
    }

    /// Shows an answer, and asks whether to look for another.
    pub fn wants_more(&self, answer: &str) -> bool {
        let (Ok(mut editor), wanted) = (DefaultEditor::new(), Arc::new(AtomicBool::new(false))) else { return false };
        for key in [';', ' '] {
            editor.bind_sequence(KeyEvent::from(key), EventHandler::Conditional(Box::new(More(wanted.clone()))));
        }
        let typed = editor.readline(&format!("{answer} "));
        wanted.load(Ordering::Relaxed) || typed.is_ok_and(|typed| typed.trim() == ";")
    }
}

/// Standard input for a program, which must take no more lines than it reads: the rest are queries.
pub struct LineByLine;

impl Read for LineByLine {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut stdin = io::stdin().lock();
        let line = stdin.fill_buf()?.split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
        let count = (&mut { line }).read(buffer)?;
        stdin.consume(count);
        Ok(count)
    }
}
