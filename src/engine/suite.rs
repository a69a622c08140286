//! The examples in a program, and the snapshot that they are kept in.

use std::fmt;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use super::respelling::says_the_same;
use super::suite_file::{Agreement, SuiteFile, output_lines};
use super::{Builder, Engine, Error, Loaded, Process, Query, UnitTest, Verdict};
use crate::diagnostic::Diagnostic;
use crate::machine::Limit;

/// An example that writes more than this is taken to be endless.
const MAX_OUTPUT: usize = 16 << 20;

/// The text of each `%?- Query.` comment. One may go on over further comment lines.
pub(super) fn queries_in(text: &str) -> Vec<String> {
    let (mut queries, mut is_open): (Vec<String>, bool) = (Vec::new(), false);
    for line in text.lines().map(str::trim) {
        match (line.strip_prefix("%?-"), line.strip_prefix('%'), queries.last_mut()) {
            (Some(query), ..) => queries.push(query.trim().into()),
            (None, Some(more), Some(query)) if is_open => *query = format!("{query}\n{}", more.trim()),
            _ => {
                is_open = false;
                continue;
            }
        }
        is_open = queries.last().is_some_and(|query| !Engine::ends_sentence(&format!("{query}\n")));
    }
    queries
}

#[derive(Clone, Default)]
struct Capture(Arc<Mutex<Vec<u8>>>);

impl Capture {
    fn take(&self) -> String {
        output_lines(&std::mem::take(&mut *self.0.lock().unwrap_or_else(PoisonError::into_inner)))
    }
}

impl Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut written = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if written.len() > MAX_OUTPUT { Err(io::ErrorKind::BrokenPipe.into()) } else { written.write(bytes) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// What one example did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Example {
    /// Its query. `(load)` stands for the directives of a program.
    pub query: String,
    /// Its output and its answers, in the order that they came.
    pub transcript: String,
    /// How often it made a choice. An LMNtal process makes none.
    pub branches: Option<u64>,
    /// Whether it ended in an exception.
    pub threw: bool,
    /// Why it was stopped, if it did not end.
    pub overran: Option<String>,
}

impl Example {
    fn new(query: &str) -> Example {
        Example {
            query: query.replace('\n', " "),
            transcript: String::new(),
            branches: None,
            threw: false,
            overran: None,
        }
    }

    fn end_with(&mut self, error: &Error) {
        match error {
            Error::Halted(status) => self.transcript += &format!("halt({status})\n"),
            Error::Exception { report, .. } => {
                self.transcript += &format!("error: {}\n", report.message());
                self.threw = true;
            }
            Error::Limit(Limit::OutputClosed) => {
                self.overran = Some(format!("it wrote more than {} MiB", MAX_OUTPUT >> 20))
            }
            Error::Limit(limit) => self.overran = Some(limit.to_string()),
            other => self.overran = Some(other.to_string()),
        }
    }

    /// With no limit on answers, it is a goal, which is run once.
    fn answer(&mut self, query: Query<'_>, output: &Capture, max_answers: Option<usize>) -> Result<(), Error> {
        let mut count = 0;
        for answer in query.take(max_answers.map_or(1, |most| most.saturating_add(1))) {
            self.transcript += &output.take();
            self.transcript += &format!("{}\n", answer?);
            count += 1;
        }
        self.transcript += &(output.take() + if count == 0 { "false\n" } else { "" });
        self.overran = max_answers.filter(|&most| count > most).map(|most| format!("it has more than {most} answers"));
        Ok(())
    }
}

impl fmt::Display for Example {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "?- {}\n{}", self.query, self.transcript)?;
        self.branches.map_or(Ok(()), |branches| writeln!(out, "branches: {branches}"))
    }
}

/// The examples of one program, as they ran. It is displayed as the body of its snapshot.
///
/// An example is a comment `%?- Query.`, or `main` in a program with neither those nor unit tests, or a whole `.lmn` file.
#[derive(Clone, Debug)]
pub struct Suite {
    examples: Vec<Example>,
    unit_tests: Vec<UnitTest>,
    warnings: Vec<Diagnostic>,
    is_lmntal: bool,
}

impl Suite {
    /// Loads a file, and runs each example on a fresh engine from `builder`, with its output captured.
    pub fn run(path: &Path, builder: impl Fn() -> Builder, max_answers: usize) -> Result<Suite, Error> {
        let output = Capture::default();
        let builder = || builder().output(output.clone());
        let source = builder().read(path)?;
        let queries = queries_in(&source.text);
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("lmn")) {
            let process = builder().process(&source.name, &source.text)?;
            let mut examples =
                Vec::from_iter(queries.iter().any(|query| query == "explore.").then(|| explore(&process)));
            for query in queries.iter().filter(|query| query.starts_with("ltl ")) {
                examples.push(verify(&process, query)?);
            }
            let warnings = process.warnings().to_vec();
            examples.extend(examples.is_empty().then(|| rewrite(process)));
            return Ok(Suite { examples, unit_tests: Vec::new(), warnings, is_lmntal: true });
        }

        let (mut engine, mut load) = (builder().build(), Example::new("(load)"));
        // Errors are wanted here even in a dialect that goes on after them.
        engine.machine.host.shows_warnings = None;
        let subject = subject_of(path).into_iter().find(|subject| builder().read(subject).is_ok());
        let loaded = subject
            .map_or(Ok(()), |subject| load_soundly(&mut engine, &subject).map(drop))
            .and_then(|()| load_soundly(&mut engine, path));
        load.transcript = output.take();
        load.branches = Some(engine.statistics().branches);
        let loaded = match loaded {
            Err(error @ Error::Source(_)) => return Err(error),
            Err(error) => {
                load.end_with(&error);
                None
            }
            Ok(loaded) => Some(loaded),
        };
        let unit_tests = builder().build_from(&engine.snapshot()).run_unit_tests()?;
        output.take();
        if !unit_tests.is_empty() && queries.is_empty() {
            return Ok(Suite { examples: Vec::new(), unit_tests, warnings: Vec::new(), is_lmntal: false });
        }
        let has_run = !load.transcript.is_empty() || loaded.as_ref().is_none_or(|loaded| loaded.started_main);
        let main = loaded.filter(|_| queries.is_empty()).and_then(|loaded| {
            loaded.main.or((!loaded.started_main && engine.defines("main", 0)).then(|| "main".into()))
        });
        let snapshot = engine.snapshot();
        let run = |text: String, limit: Option<usize>| {
            let (mut engine, mut example) = (builder().build_from(&snapshot), Example::new(&text));
            let ended = engine.query(&text).and_then(|query| example.answer(query, &output, limit));
            ended.err().inspect(|error| example.end_with(error));
            Example { branches: Some(engine.statistics().branches), ..example }
        };
        let goals = main.map(|goal| run(format!("{goal}."), None));
        let queries = queries.into_iter().map(|query| run(query, Some(max_answers)));
        Ok(Suite {
            examples: has_run.then_some(load).into_iter().chain(goals).chain(queries).collect(),
            unit_tests,
            warnings: Vec::new(),
            is_lmntal: false,
        })
    }

    /// Its examples, in order. A program that only defines predicates has none.
    pub fn examples(&self) -> &[Example] {
        &self.examples
    }

    /// The [warnings](Process::warnings) of an LMNtal program.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The tests in its units. They carry what they expect, and so are no part of its snapshot.
    pub fn unit_tests(&self) -> &[UnitTest] {
        &self.unit_tests
    }

    /// The whole of a snapshot file, in the format of the `insta` crate.
    pub fn to_snapshot(&self, source: &str) -> String {
        SuiteFile::text(source, &self.to_string())
    }

    /// The body of a snapshot file, as it is stored. `None` if it is no snapshot.
    pub fn stored_body(file: &[u8]) -> Option<String> {
        SuiteFile::parse(file).map(|file| file.body)
    }

    /// Compares it with a snapshot file of any release. Counts of branches, and the way that an LMNtal process is written,
    /// must be the same only if this release stored the file.
    pub fn compare(&self, file: &[u8]) -> Agreement {
        match SuiteFile::parse(file) {
            Some(file) => {
                file.compare(&self.to_string(), |stored, found| self.is_lmntal && says_the_same(stored, found))
            }
            None => Agreement::Different { stored: String::from_utf8_lossy(file).into(), found: self.to_string() },
        }
    }
}

impl fmt::Display for Suite {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.examples.iter().map(Example::to_string).collect::<Vec<_>>().join("\n").trim_end())
    }
}

/// The files that `x.plt` or `x_tests.plt` may hold the tests of.
fn subject_of(tests: &Path) -> Vec<PathBuf> {
    let stem = tests
        .file_stem()
        .filter(|_| tests.extension().is_some_and(|own| own == "plt"))
        .map(|stem| stem.to_string_lossy());
    let stems = ["", "_tests", "_test"].into_iter().filter_map(|ending| stem.as_ref()?.strip_suffix(ending));
    stems.map(|stem| tests.with_file_name(format!("{stem}.pl"))).collect()
}

fn load_soundly(engine: &mut Engine, path: &Path) -> Result<Loaded, Error> {
    let loaded = engine.load_file(path)?;
    if loaded.warnings.iter().any(Diagnostic::is_error) { Err(Error::Source(loaded.warnings)) } else { Ok(loaded) }
}

fn rewrite(mut process: Process) -> Example {
    let mut example = Example::new("run.");
    match process.run() {
        Ok(()) => example.transcript = format!("{process}\n"),
        Err(error) => example.end_with(&error),
    }
    example
}

fn explore(process: &Process) -> Example {
    let (space, mut example) = (process.explore(|_| {}), Example::new("explore."));
    example.transcript =
        format!("states: {}\ntransitions: {}\nends: {}\n", space.states(), space.transitions(), space.ends().len());
    example.transcript.extend(space.ends().map(|end| format!("end: {end}\n")));
    example.overran = space.limit().map(|limit| limit.to_string());
    example
}

/// `ltl Formula; Proposition; Proposition.` Only the verdict is kept, since any counterexample is as good as another.
fn verify(process: &Process, query: &str) -> Result<Example, Error> {
    let (mut example, text) = (Example::new(query), query.trim_start_matches("ltl ").trim_end_matches('.'));
    let mut is_quoted = false;
    let parts: Vec<&str> = text
        .split(|c| {
            is_quoted ^= c == '"';
            c == ';' && !is_quoted
        })
        .collect();
    match process.verify(parts[0], &parts[1..], |_| {})?.0 {
        Verdict::Holds => example.transcript = "holds\n".into(),
        Verdict::Fails(_) => example.transcript = "fails\n".into(),
        Verdict::Unknown(limit) => example.end_with(&Error::Limit(limit)),
    }
    Ok(example)
}
