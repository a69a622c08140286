//! `andorra run` and `andorra explore`, for LMNtal.

use std::path::{Path, PathBuf};
use std::time::Instant;

use andorra::{Error, Limit, Process, Rewrite, StateSpace, TracePage, Verdict};

use super::Status;
use super::options::{Explore, Graphs, Run, Settings};
use super::output::{colour, conclude, remark, say, say_if_heard, statistics, write_file};
use super::screen::show_progress;
use super::trace::Observer;
use super::watchdog::watch;

/// More end states than this are counted and not printed.
const PRINTED_ENDS: usize = 100;

pub fn is_lmntal(file: &Path) -> bool {
    file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("lmn"))
}

pub fn load(file: &Path, graphs: &Graphs, settings: &Settings) -> Result<Process, Error> {
    let process = load_quietly(file, graphs, settings)?;
    process.warnings().iter().for_each(|warning| remark(&warning.render(colour())));
    Ok(process)
}

pub fn load_quietly(file: &Path, graphs: &Graphs, settings: &Settings) -> Result<Process, Error> {
    settings.builder(&[file.into()]).body_arithmetic(!graphs.no_body_arithmetic).process_file(file)
}

fn draw(file: Option<&PathBuf>, drawing: impl FnOnce() -> String) -> Result<(), Error> {
    file.map_or(Ok(()), |file| write_file(file, &drawing()))
}

pub fn run(file: &Path, Run { graphs, traces, settings, files, .. }: &Run) -> Status {
    let (started, mut observer) = (Instant::now(), Observer::new(traces));
    let mut culprit = None;
    let outcome = watch(settings.timeout, || load(file, graphs, settings)).and_then(|mut process| {
        let outcome = watch(settings.timeout, || {
            if observer.is_wanted() { process.run_traced(&mut observer) } else { process.run() }
        });
        culprit = process.latest();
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
    conclude_with(outcome, settings, culprit)
}

fn conclude_with(outcome: Result<(), Error>, settings: &Settings, culprit: Option<Rewrite>) -> Status {
    let Err(error) = outcome else { return Status::Success };
    let status = conclude(&error);
    if let Error::Limit(Limit::Memory) = error {
        remark(&format!(" = note: the limit is {} MiB", (settings.max_memory as f64 / 1024.0 / 10.24).round() / 100.0));
        culprit.inspect(|rewrite| remark(&format!(" = note: {rewrite} was running")));
    }
    status
}

pub fn explore(options: &Explore) -> Status {
    let (started, timeout) = (Instant::now(), options.settings.timeout);
    let progress = |space: &StateSpace| show_progress(&format!("{} states so far", space.states()));
    let outcome = watch(timeout, || load(&options.file, &options.graphs, &options.settings)).and_then(|process| {
        let (verdict, space) = watch(timeout, || match &options.ltl {
            Some(formula) => {
                process.verify(formula, &options.propositions, progress).map(|(verdict, space)| (Some(verdict), space))
            }
            None => Ok((None, process.explore(progress))),
        })?;
        if options.settings.stats {
            statistics(&space.statistics(), started);
        }
        match verdict {
            Some(verdict) => pronounce(&verdict, &space, options),
            None => report(&space, options).map(|()| Status::Success),
        }
    });
    outcome.unwrap_or_else(|error| conclude_with(Err(error), &options.settings, None))
}

fn pronounce(verdict: &Verdict, space: &StateSpace, options: &Explore) -> Result<Status, Error> {
    let visited = format!("states visited: {}", space.states());
    let Verdict::Fails(path) = verdict else {
        if let Verdict::Unknown(limit) = verdict {
            say_if_heard(&format!("no verdict\n{visited}"))?;
            return Err(Error::Limit(*limit));
        }
        say_if_heard(&format!("the formula holds\n{visited}"))?;
        options
            .trace_html
            .iter()
            .for_each(|file| remark(&format!("there is no counterexample to write to {}", file.display())));
        return draw(options.graphs.dot.as_ref(), || space.to_dot()).map(|()| Status::Success);
    };
    say_if_heard(&format!("the formula fails\n{visited}\ncounterexample:\n{path}"))?;
    draw(options.graphs.dot.as_ref(), || path.to_dot())?;
    draw(options.trace_html.as_ref(), || {
        let mut page = TracePage::default();
        path.trace(&mut page);
        page.to_html(&format!("A counterexample to {}", options.ltl.as_deref().unwrap_or_default()))
    })?;
    Ok(Status::Failure)
}

fn report(space: &StateSpace, options: &Explore) -> Result<(), Error> {
    let (partial, ends) = (if space.limit().is_some() { " (partial)" } else { "" }, space.ends().len());
    say(&format!(
        "states: {}{partial}\ntransitions: {}{partial}\nends: {ends}{partial}",
        space.states(),
        space.transitions()
    ))?;
    space.ends().take(PRINTED_ENDS).try_for_each(|end| say(&format!("end: {end}")))?;
    if ends > PRINTED_ENDS {
        say(&format!("and {} more", ends - PRINTED_ENDS))?;
    }
    draw(options.graphs.dot.as_ref(), || space.to_dot())?;
    space.limit().map_or(Ok(()), |limit| Err(Error::Limit(limit)))
}
