//! What is on the last line of the terminal: progress, or output that the program has not finished.

use std::io::{self, IsTerminal, Write};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use andorra::Statistics;

/// How long a search must be silent before it shows progress, and how often that is drawn.
const PATIENCE: Duration = Duration::from_secs(2);
const REFRESH: Duration = Duration::from_millis(250);
/// The most that is kept of an unfinished line.
const LONGEST: usize = 4096;

#[derive(Default)]
struct LastLine {
    unfinished: Vec<u8>,
    /// When progress was drawn, if it is there now.
    drawn: Option<Instant>,
    /// When the silence began, and the counts by then.
    silent_since: Option<(Instant, Statistics)>,
    /// The work that was last told. A program that sleeps is not searching.
    work: u64,
}

fn last_line() -> MutexGuard<'static, LastLine> {
    static LINE: LazyLock<Mutex<LastLine>> = LazyLock::new(Mutex::default);
    LINE.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn is_dumb() -> bool {
    std::env::var_os("TERM").is_some_and(|name| name == "dumb")
}

pub fn can_show_progress() -> bool {
    io::stderr().is_terminal() && !is_dumb()
}

pub fn show_progress(text: &str) {
    if can_show_progress() {
        last_line().drawn = Some(Instant::now());
        _ = write!(io::stderr(), "\r\x1b[K{text}");
    }
}

/// To be called before anything else is written.
pub fn clear_progress() {
    let mut line = last_line();
    line.silent_since = None;
    if line.drawn.take().is_some() {
        _ = write!(io::stderr(), "\r\x1b[K");
    }
}

/// To be told the counts while a goal runs.
pub fn search_progress(counts: &Statistics) {
    let mut line = last_line();
    let (began, before) = *line.silent_since.get_or_insert_with(|| (Instant::now(), *counts));
    let is_due = std::mem::replace(&mut line.work, counts.work) != counts.work
        && began.elapsed() > PATIENCE
        && line.unfinished.is_empty()
        && line.drawn.is_none_or(|drawn| drawn.elapsed() > REFRESH);
    drop(line);
    if is_due {
        let Statistics { reductions, branches, .. } = counts.since(&before);
        show_progress(&format!(
            "searching: {} s, {reductions} reductions, {branches} branches",
            began.elapsed().as_secs()
        ));
    }
}

/// The line that the program has left open, which is its prompt if it now reads.
pub fn take_unfinished() -> String {
    String::from_utf8_lossy(&std::mem::take(&mut last_line().unfinished)).into()
}

/// A stream of the program's that goes to the terminal.
pub struct OnScreen<W>(pub W);

impl<W: Write> Write for OnScreen<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        clear_progress();
        let written = &bytes[..self.0.write(bytes)?];
        let unfinished = &mut last_line().unfinished;
        if written.contains(&b'\n') || unfinished.len() > LONGEST {
            unfinished.clear();
        }
        unfinished.extend(written.rsplit(|&byte| byte == b'\n').next().unwrap_or_default());
        Ok(written.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
