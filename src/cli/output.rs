//! Results on stdout, and everything else on stderr.

use std::io::{self, Write};
use std::path::Path;
use std::time::Instant;

use andorra::{Error, Limit, Statistics};

use super::Status;
use super::screen::clear_progress;

pub fn colour() -> bool {
    anstream::AutoStream::choice(&io::stderr()) != anstream::ColorChoice::Never
}

/// Prints a line of results.
pub fn say(line: &str) -> Result<(), Error> {
    clear_progress();
    writeln!(io::stdout(), "{line}").map_err(|error| match error.kind() {
        io::ErrorKind::BrokenPipe => Error::Limit(Limit::OutputClosed),
        _ => Error::Io(error.into()),
    })
}

/// The same, for a command whose status is a verdict: it must go on to that even if nobody reads.
pub fn say_if_heard(line: &str) -> Result<(), Error> {
    say(line).or_else(|error| if matches!(error, Error::Limit(Limit::OutputClosed)) { Ok(()) } else { Err(error) })
}

/// Prints a line on stderr. There is nowhere to report that this failed.
pub fn remark(line: &str) {
    clear_progress();
    _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

pub fn in_file(error: io::Error, file: &Path) -> Error {
    Error::Io(io::Error::new(error.kind(), format!("{}: {error}", file.display())).into())
}

pub fn write_file(file: &Path, text: &str) -> Result<(), Error> {
    std::fs::write(file, text).map_err(|error| in_file(error, file))
}

/// Replaces a file in one move, so that it is never seen half written.
pub fn write_atomically(file: &Path, text: &str) -> Result<(), Error> {
    let write = || {
        let create = |path: &Path| std::fs::File::create_new(path);
        let mut draft = tempfile::Builder::new().make_in(file.parent().unwrap_or(Path::new(".")), create)?;
        draft.write_all(text.as_bytes())?;
        draft.as_file().sync_all()?;
        draft.persist(file).map(drop).map_err(|error| error.error)
    };
    write().map_err(|error| in_file(error, file))
}

/// Reports an error, and gives the status to end with.
pub fn conclude(error: &Error) -> Status {
    match error {
        Error::Halted(status) => return Status::Halted(*status),
        Error::Limit(Limit::OutputClosed) => return Status::Success,
        // The load has shown its own errors.
        Error::Exception { report, .. } if report.is_repeat() => {}
        Error::Limit(Limit::Steps) => remark(&(error.render(colour()) + "; --max-steps raises it")),
        Error::Limit(Limit::Memory) => remark(&(error.render(colour()) + "; --max-memory raises it")),
        Error::Limit(Limit::Time) => remark(&(error.render(colour()) + "; --timeout raises it")),
        _ => remark(&error.render(colour())),
    }
    Status::Error
}

pub fn statistics(counts: &Statistics, started: Instant) {
    let Statistics { reductions, branches, suspensions, wakeups, rewrites, work, ahead, saved, memory, .. } = counts;
    remark(&format!(
        "reductions: {reductions}\nbranches: {branches}\nsuspensions: {suspensions}\nwakeups: {wakeups}\nrewrites: {rewrites}\nwork: {work}\nahead: {ahead}\nsaved: {saved}"
    ));
    remark(&format!(
        "time: {:.3} s\nmemory: {:.1} MiB",
        started.elapsed().as_secs_f64(),
        *memory as f64 / (1 << 20) as f64
    ));
}
