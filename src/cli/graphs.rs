//! `andorra run` and `andorra explore`, for LMNtal.

use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use andorra::{Error, Process, StateSpace};

use super::Status;
use super::options::{Explore, Graphs, Run, Settings};
use super::output::{conclude, say, statistics, write_file};
use super::trace::Observer;

/// More end states than this are counted and not printed.
const PRINTED_ENDS: usize = 100;

pub fn is_lmntal(file: &Path) -> bool {
    file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("lmn"))
}

pub fn load(file: &Path, graphs: &Graphs, settings: &Settings) -> Result<Process, Error> {
    settings.builder(&[file.into()]).body_arithmetic(!graphs.no_body_arithmetic).process_file(file)
}

fn draw(file: Option<&PathBuf>, drawing: impl FnOnce() -> String) -> Result<(), Error> {
    file.map_or(Ok(()), |file| write_file(file, &drawing()))
}

pub fn run(file: &Path, Run { graphs, traces, settings, files, .. }: &Run) -> Status {
    let (started, mut observer) = (Instant::now(), Observer::new(traces));
    let outcome = load(file, graphs, settings).and_then(|mut process| {
        let outcome = if observer.is_wanted() { process.run_traced(&mut observer) } else { process.run() };
        let outcome = observer
            .finish(files)
            .and(outcome)
            .and_then(|()| say(&process.to_string()))
            .and_then(|()| draw(graphs.dot.as_ref(), || process.to_dot()));
        if settings.stats {
            statistics(&process.statistics(), started);
        }
        outcome
    });
    outcome.map_or_else(|error| conclude(&error), |()| Status::Success)
}

pub fn explore(options: &Explore) -> Status {
    let started = Instant::now();
    let outcome = load(&options.file, &options.graphs, &options.settings).and_then(|process| {
        let space = process.explore(|space| show_progress(&format!("{} states so far", space.states())));
        show_progress("");
        if options.settings.stats {
            statistics(&space.statistics(), started);
        }
        report(&space)?;
        draw(options.graphs.dot.as_ref(), || space.to_dot())?;
        space.limit().map_or(Ok(()), |limit| Err(Error::Limit(limit)))
    });
    outcome.map_or_else(|error| conclude(&error), |()| Status::Success)
}

fn show_progress(line: &str) {
    if std::io::stderr().is_terminal() {
        _ = write!(std::io::stderr(), "\r\x1b[K{line}");
    }
}

fn report(space: &StateSpace) -> Result<(), Error> {
    let (partial, ends) = (if space.limit().is_some() { " (partial)" } else { "" }, space.ends().len());
    say(&format!(
        "states: {}{partial}\ntransitions: {}{partial}\nends: {ends}{partial}",
        space.states(),
        space.transitions()
    ))?;
    space.ends().take(PRINTED_ENDS).try_for_each(|end| say(&format!("end: {end}")))?;
    if ends > PRINTED_ENDS { say(&format!("and {} more", ends - PRINTED_ENDS)) } else { Ok(()) }
}
