//! `andorra check` and `andorra explain`.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use andorra::{Diagnostic, Error, Inspector, Limit};

use super::Status;
use super::files::{Sandbox, Untouched};
use super::graphs::{self, is_lmntal};
use super::options::{Check, Explain, Graphs, Settings};
use super::output::{colour, conclude, remark, say, say_if_heard, write_file};
use super::watchdog::watch;

/// For how long `explain -g` runs its goal.
const GOAL_TIME: Duration = Duration::from_secs(2);

fn inspector(files: &[PathBuf], settings: &Settings) -> Result<Inspector, Error> {
    let mut inspector = settings.builder(files).inspector();
    for file in files {
        if file == Path::new("-") {
            inspector.load_reader("stdin", std::io::stdin())
        } else {
            inspector.load_file(file)
        }?;
    }
    Ok(inspector)
}

/// The Prolog files are one program, and each LMNtal file is another.
fn findings(options: &Check) -> Vec<Result<Vec<Diagnostic>, Error>> {
    let (processes, files): (Vec<PathBuf>, _) = options.files.iter().cloned().partition(|file| is_lmntal(file));
    let program = (!files.is_empty()).then(|| inspector(&files, &options.settings)?.check());
    let process = |file: PathBuf| Ok(graphs::load_quietly(&file, &Graphs::default(), &options.settings)?.check());
    program.into_iter().chain(processes.into_iter().map(process)).collect()
}

pub fn check(options: &Check) -> Status {
    let mut status = Status::Success;
    for outcome in watch(options.settings.timeout, || findings(options)) {
        let (found, worst) = match outcome {
            Ok(found) => (found, Status::Failure),
            Err(Error::Source(found)) => (found, Status::Error),
            Err(error) => return conclude(&error),
        };
        if found.iter().any(Diagnostic::is_error) && status != Status::Error {
            status = worst;
        }
        if options.json {
            if let Err(error) = found.iter().try_for_each(|diagnostic| say_if_heard(&diagnostic.to_json())) {
                return conclude(&error);
            }
        } else if !found.is_empty() {
            remark(&(Diagnostic::render_all(&found, colour()) + "\n"));
        }
    }
    status
}

/// The program runs with no input, and nothing that it writes goes anywhere.
fn explain_goal(options: &Explain, goal: &str) -> Result<(), Error> {
    let limit = options.settings.timeout.unwrap_or(GOAL_TIME);
    let readable = options.settings.sandbox.then(|| Sandbox(options.files.clone()));
    let builder = options.settings.builder(&options.files).timeout(limit).files(Untouched(readable));
    let mut engine = builder.input(io::empty()).output(io::sink()).errors(io::sink()).build();
    for file in &options.files {
        match watch(Some(limit), || super::run::load(&mut engine, file)) {
            // A directive that starts the program has run after the clauses that it needs.
            Ok(_) | Err(Error::Halted(_) | Error::Limit(Limit::Time)) => {}
            Err(error) => return Err(error),
        }
    }
    let report = watch(Some(limit), || engine.explain_goal(goal))?;
    say(&if options.json { report.to_json() } else { report.to_string() })
}

pub fn explain(options: &Explain) -> Status {
    match &options.goal {
        Some(_) if options.files.iter().any(|file| is_lmntal(file)) => {
            return super::misuse("-g is for Prolog programs");
        }
        Some(goal) => return explain_goal(options, goal).map_or_else(|error| conclude(&error), |()| Status::Success),
        None => {}
    }
    let explanation = match &options.files[..] {
        [file] if is_lmntal(file) => {
            graphs::load(file, &Graphs::default(), &options.settings).map(|process| process.explain())
        }
        files if files.iter().any(|file| is_lmntal(file)) => return super::misuse("an LMNtal program is one file"),
        files => watch(options.settings.timeout, || inspector(files, &options.settings)?.explain()),
    };
    let shown = explanation.and_then(|explanation| {
        options.dot.iter().try_for_each(|file| write_file(file, &explanation.to_dot()))?;
        say(&if options.json { explanation.to_json() } else { explanation.to_string() })
    });
    shown.map_or_else(|error| conclude(&error), |()| Status::Success)
}
