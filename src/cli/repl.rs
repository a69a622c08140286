//! The top level, for Prolog.

use std::collections::BTreeMap;
use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::time::Instant;

use andorra::{Answer, Engine, Error, Limit, Schedule, Snapshot};

use super::Status;
use super::console::{Console, Line, Wish};
use super::options::Repl;
use super::output::{conclude, remark, say, statistics};
use super::run::{load, load_all};
use super::trace::Observer;

const HELP: &str = "\
Goal.              ask a query; then ; for the next answer, or Enter to stop
[file].  [user].   load a file; type clauses, up to Ctrl-D
:load FILE         load a file
:reload  make.     load every file again
:schedule [NAME]   show the schedule, or set it to andorra, prolog or basic
:stats             turn the counts after each query on or off
:trace [NAME/N]    turn the trace on or off, or trace one predicate
trace, Goal.       trace one query; trace. and notrace. turn the trace on and off
help(Name).        what a predicate does; apropos(Word). searches the manual
:save NAME         keep the program as it is now
:restore NAME      go back to it
:undo              take back the last query that changed anything
:help  :quit       Ctrl-C stops a query, and Ctrl-D leaves";

/// On a terminal, the value of a variable is cut after about this many characters.
const LONG_VALUE: usize = 400;

struct TopLevel {
    engine: Engine,
    console: Console,
    library: Vec<String>,
    files: Vec<PathBuf>,
    saved: BTreeMap<String, Snapshot>,
    undo: Vec<Snapshot>,
    shows_stats: bool,
    traces: bool,
    /// How many times clauses have been typed in.
    typed: usize,
}

pub fn repl(options: &Repl) -> Status {
    let observer = Observer::new(&options.traces);
    let status = converse(options, &observer);
    observer.finish(&options.files).map_or_else(|error| conclude(&error), |()| status)
}

fn converse(options: &Repl, observer: &Observer) -> Status {
    let (console, traces) = (Console::open(), observer.is_wanted());
    let engine = observer.attach(options.settings.builder(&options.files)).input(console.clone()).build();
    let mut library: Vec<String> =
        HELP.split_whitespace().filter(|word| word.starts_with(':')).map(String::from).collect();
    if console.is_interactive() {
        remark(&format!("andorra {}. Type :help for help.", env!("CARGO_PKG_VERSION")));
        library.extend(engine.library().into_iter().map(|entry| entry.0));
    }
    let (files, saved, undo) = Default::default();
    let mut top = TopLevel {
        engine,
        console,
        library,
        files,
        saved,
        undo,
        shows_stats: options.settings.stats,
        traces,
        typed: 0,
    };
    let mut outcome = top.load(&options.files);
    loop {
        match outcome {
            Err(error @ (Error::Halted(_) | Error::Limit(Limit::OutputClosed))) => return conclude(&error),
            Err(error) => _ = conclude(&error),
            Ok(()) => {}
        }
        let Some(input) = top.read() else { return Status::Success };
        outcome = top.obey(input.trim());
    }
}

impl TopLevel {
    /// A command, or lines up to a full stop.
    fn read(&mut self) -> Option<String> {
        if self.console.is_interactive() {
            self.console.offer(
                self.engine.predicates().into_iter().map(|entry| entry.0).chain(self.library.iter().cloned()).collect(),
            );
        }
        let mut text = String::new();
        while !(is_command(&text) || Engine::ends_sentence(&text)) {
            match self.console.line(if text.is_empty() { "?- " } else { "|  " }) {
                Line::Text(line) if text.is_empty() && (line.trim().is_empty() || line.trim().starts_with('%')) => {}
                Line::Text(line) => text += &(line + "\n"),
                Line::Interrupted => text.clear(),
                Line::End if text.is_empty() => return None,
                Line::End => break,
            }
        }
        // What follows the full stop is the next query, or input for this one.
        if let Some(end) = Engine::sentence_end(&text).filter(|_| !is_command(&text)) {
            let rest = text.split_off(end);
            (!rest.trim().is_empty() && !rest.trim().starts_with('%')).then(|| self.console.unread(rest.trim()));
        }
        self.console.remember(text.trim());
        super::watchdog::canceller().withdraw();
        Some(text)
    }

    fn obey(&mut self, input: &str) -> Result<(), Error> {
        let before = self.engine.snapshot();
        let bare = input.strip_suffix('.').unwrap_or(input);
        let (word, argument) =
            bare.split_once(char::is_whitespace).map_or((bare, ""), |(word, rest)| (word, rest.trim()));
        let outcome = match word {
            ":undo" => return self.undo(),
            "[user]" if argument.is_empty() => self.type_clauses(),
            _ if is_command(input) => self.command(word, argument),
            _ => self.habit(bare.trim()).unwrap_or_else(|| self.query(input)),
        };
        if self.engine.has_changed_since(&before) {
            self.undo.push(before);
        }
        outcome
    }

    /// Goals that people know from other top levels, unless the program has its own.
    fn habit(&mut self, goal: &str) -> Option<Result<(), Error>> {
        let (name, rest) = goal.split_once(',').map_or((goal, None), |(name, rest)| (name.trim(), Some(rest)));
        if self.engine.defines(name, 0) {
            return None;
        }
        Some(match (name, rest) {
            ("help", None) => self.command(":help", ""),
            ("make", None) => self.reload().and_then(|()| self.query("true")),
            ("trace", None) => self.command(":trace", "on"),
            ("notrace" | "nodebug", None) => self.command(":trace", "off"),
            ("trace", Some(goal)) if !self.traces => {
                self.engine.set_tracer(Some(Box::new(Observer::printing(Vec::new()))));
                let outcome = self.query(goal);
                self.engine.set_tracer(None);
                outcome
            }
            ("trace", Some(goal)) => self.query(goal),
            _ => return None,
        })
    }

    fn command(&mut self, command: &str, argument: &str) -> Result<(), Error> {
        match (command, argument) {
            (":help", _) => return say(HELP),
            (":quit", _) => return Err(Error::Halted(0)),
            (":load", file) if !file.is_empty() => return self.load(&[file.into()]),
            (":reload", _) => return self.reload(),
            (":schedule", "") => return say(&self.engine.schedule().to_string()),
            (":schedule", "andorra") => self.engine.set_schedule(Schedule::Andorra),
            (":schedule", "prolog") => self.engine.set_schedule(Schedule::Prolog),
            (":schedule", "basic") => self.engine.set_schedule(Schedule::Basic),
            (":stats", _) => {
                self.shows_stats = !self.shows_stats;
                remark(if self.shows_stats { "counts are on" } else { "counts are off" });
            }
            (":trace", wanted) => {
                self.traces = wanted != "off" && (!self.traces || !wanted.is_empty());
                let predicates = wanted.split([',', ' ']).filter(|name| !["", "on"].contains(name)).map(String::from);
                let observer = self.traces.then(|| Observer::printing(predicates.collect()));
                self.engine.set_tracer(observer.map(|observer| Box::new(observer) as _));
                remark(if self.traces { "the trace is on" } else { "the trace is off" });
            }
            (":save", name) if !name.is_empty() => _ = self.saved.insert(name.into(), self.engine.snapshot()),
            (":restore", name) => match self.saved.get(name) {
                Some(snapshot) => self.engine.restore(snapshot),
                None => remark(&format!(
                    "error: nothing is saved as `{name}`; there is: {}",
                    self.saved.keys().cloned().collect::<Vec<_>>().join(" ")
                )),
            },
            _ => remark(&format!(
                "error: `{}` is not a command; :help lists them",
                format!("{command} {argument}").trim()
            )),
        }
        Ok(())
    }

    fn undo(&mut self) -> Result<(), Error> {
        match self.undo.pop() {
            Some(snapshot) => self.engine.restore(&snapshot),
            None => remark("there is nothing to undo"),
        }
        Ok(())
    }

    fn load(&mut self, files: &[PathBuf]) -> Result<(), Error> {
        self.files.extend(files.iter().cloned());
        load_all(files, |file| load(&mut self.engine, file)).map(drop)
    }

    /// Files that a query or a directive loaded are loaded again too.
    fn reload(&mut self) -> Result<(), Error> {
        let known = self.engine.sources().into_iter().map(PathBuf::from);
        let mut files: Vec<PathBuf> = Vec::new();
        for file in self.files.iter().cloned().chain(known).filter(|file| file.is_file()) {
            if !files.iter().any(|other| other.canonicalize().ok() == file.canonicalize().ok()) {
                files.push(file);
            }
        }
        load_all(&files, |file| load(&mut self.engine, file)).map(drop)
    }

    fn type_clauses(&mut self) -> Result<(), Error> {
        let mut text = String::new();
        loop {
            match self.console.line("|: ") {
                Line::Text(line) if line.trim() != "end_of_file." => text += &(line + "\n"),
                Line::Interrupted => return Ok(()),
                _ => break,
            }
        }
        self.typed += 1;
        self.engine.load(&format!("user {}", self.typed), &text).map(drop)
    }

    fn query(&mut self, text: &str) -> Result<(), Error> {
        let (started, before) = (Instant::now(), self.engine.statistics());
        let outcome = self.answers(text);
        if self.shows_stats {
            statistics(&self.engine.statistics().since(&before), started);
        }
        outcome
    }

    fn answers(&mut self, text: &str) -> Result<(), Error> {
        let (mut query, mut is_first) = (self.engine.query(text)?, true);
        loop {
            let answer = query.next().transpose();
            query.end_line()?;
            match (answer?, self.console.is_interactive()) {
                (Some(answer), false) => say(&answer.to_string())?,
                (Some(answer), true) if offer(&self.console, &answer, query.may_have_more())? => {}
                (None, true) => return say("false."),
                (None, false) if is_first => return say("false"),
                _ => return Ok(()),
            }
            is_first = false;
        }
    }
}

/// Shows an answer to someone at a terminal, and says whether they want the next.
fn offer(console: &Console, answer: &Answer, may_have_more: bool) -> Result<bool, Error> {
    let (whole, is_redirected) = (answer.to_string(), !io::stdout().is_terminal());
    let mut shown = if is_redirected { whole.clone() } else { answer.abridged(LONG_VALUE) };
    loop {
        let is_cut = shown != whole;
        if !is_cut && !may_have_more {
            return say(&format!("{whole}.")).map(|()| false);
        }
        if is_redirected {
            say(&whole)?;
        }
        match console.wish(&if is_cut { format!("{shown} [w shows it whole]") } else { shown }, is_cut) {
            Wish::Whole => shown = whole.clone(),
            Wish::Next => return Ok(true),
            Wish::Stop => return Ok(false),
        }
    }
}

fn is_command(text: &str) -> bool {
    text.trim_start().strip_prefix(':').is_some_and(|rest| rest.starts_with(char::is_alphabetic))
}
