//! The top level, for LMNtal: forward and back through the rewrites.

use std::collections::VecDeque;
use std::path::Path;

use andorra::{Error, Limit, Process};

use super::Status;
use super::console::{Console, Line};
use super::options::{Graphs, Settings};
use super::output::{conclude, remark, say};

const HELP: &str = "\
Enter, :step [N]   apply one rule, or N
:back [N]          take back one, or N
:run               go on until no rule applies
:reload            read the file again, and start over
:help  :quit";

/// How many steps can be taken back.
const REMEMBERED: usize = 1000;

struct Stepper {
    process: Process,
    earlier: VecDeque<Process>,
}

pub fn step_through(file: &Path, settings: &Settings) -> Status {
    let open = || {
        super::graphs::load(file, &Graphs::default(), settings)
            .map(|process| Stepper { process, earlier: VecDeque::new() })
    };
    let (mut stepper, console) = match open() {
        Ok(stepper) => (stepper, Console::open()),
        Err(error) => return conclude(&error),
    };
    let mut outcome = stepper.show();
    loop {
        match outcome {
            Err(Error::Limit(Limit::OutputClosed)) => return Status::Success,
            Err(error) => _ = conclude(&error),
            Ok(()) => {}
        }
        let line = match console.line(&format!("{}> ", stepper.process.statistics().rewrites)) {
            Line::Text(line) => line,
            Line::Interrupted => ":help".into(),
            Line::End => return Status::Success,
        };
        let mut words = line.split_whitespace();
        outcome = match (words.next().unwrap_or(":step"), words.next().map_or(Ok(1), str::parse)) {
            (":step", Ok(count)) => stepper.forward(count),
            (":back", Ok(count)) => stepper.back(count),
            (":run", _) => stepper.run(),
            (":reload", _) => open().map(|fresh| stepper = fresh).and_then(|()| stepper.show()),
            (":quit", _) => return Status::Success,
            _ => say(HELP),
        };
    }
}

impl Stepper {
    fn show(&self) -> Result<(), Error> {
        say(&self.process.to_string())
    }

    fn remember(&mut self, process: Process) {
        self.earlier.push_back(process);
        self.earlier.drain(..self.earlier.len().saturating_sub(REMEMBERED));
    }

    fn forward(&mut self, count: usize) -> Result<(), Error> {
        for _ in 0..count {
            let before = self.process.clone();
            let Some(rewrite) = self.process.step()? else { return say("no rule applies") };
            self.remember(before);
            say(&format!("by {rewrite}:\n{}", self.process))?;
        }
        Ok(())
    }

    fn back(&mut self, count: usize) -> Result<(), Error> {
        match self.earlier.drain(self.earlier.len().saturating_sub(count)..).next() {
            Some(process) => self.process = process,
            None => remark("there is nothing to take back"),
        }
        self.show()
    }

    fn run(&mut self) -> Result<(), Error> {
        self.remember(self.process.clone());
        self.process.run().and_then(|()| self.show())
    }
}
