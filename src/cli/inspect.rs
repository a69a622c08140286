//! `andorra check` and `andorra explain`.

use std::path::{Path, PathBuf};

use andorra::{Diagnostic, Error, Inspector};

use super::Status;
use super::graphs::{self, is_lmntal};
use super::options::{Check, Explain, Graphs, Settings};
use super::output::{colour, conclude, remark, say, write_file};
use super::watchdog::watch;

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
    let process = |file: PathBuf| Ok(graphs::load(&file, &Graphs::default(), &options.settings)?.check());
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
            if let Err(error) = found.iter().try_for_each(|diagnostic| say(&diagnostic.to_json())) {
                return conclude(&error);
            }
        } else if !found.is_empty() {
            remark(&(Diagnostic::render_all(&found, colour()) + "\n"));
        }
    }
    status
}

pub fn explain(options: &Explain) -> Status {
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
