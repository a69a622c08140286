//! The command line.

mod console;
mod files;
mod graphs;
mod inspect;
mod options;
mod output;
mod repl;
mod run;
mod screen;
mod shorthand;
mod stepper;
mod test;
mod trace;
mod watchdog;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use options::{Arguments, Command};

/// How a command ended.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    Success,
    /// The goal failed, or a check found a fault.
    Failure,
    Error,
    Halted(i32),
}

fn misuse(message: &str) -> Status {
    output::remark(&format!("error: {message}"));
    Status::Error
}

fn completions(shell: clap_complete::Shell) -> Status {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "andorra", &mut script);
    output::say(String::from_utf8_lossy(&script).trim_end())
        .map_or_else(|error| output::conclude(&error), |()| Status::Success)
}

pub fn main() -> ExitCode {
    let status = match Arguments::parse_from(shorthand::spelled_out(std::env::args_os().collect())).command {
        Command::Run(options) if options.files.iter().any(|file| graphs::is_lmntal(file)) => match &options.files[..] {
            [file] if options.goal.is_none() && options.query.is_none() => graphs::run(file, &options),
            _ => misuse("an LMNtal program is one file, and takes no goal or query"),
        },
        Command::Run(options) if options.graphs.dot.is_some() => {
            misuse("--dot draws the final process of an .lmn file")
        }
        Command::Run(options) => run::run(&options),
        Command::Repl(options) => match &options.files[..] {
            [file] if graphs::is_lmntal(file) => stepper::step_through(file, &options.settings),
            _ => repl::repl(&options),
        },
        Command::Explore(options) if !graphs::is_lmntal(&options.file) => misuse("explore takes an .lmn file"),
        Command::Explore(options) => graphs::explore(&options),
        Command::Split(options) if options.files.iter().any(|file| graphs::is_lmntal(file)) => {
            misuse("split takes a Prolog program")
        }
        Command::Split(options) => run::split(&options),
        Command::Check(options) => inspect::check(&options),
        Command::Explain(options) => inspect::explain(&options),
        Command::Test(options) => test::test(&options),
        Command::Completions { shell } => completions(shell),
    };
    ExitCode::from(match status {
        Status::Success => 0,
        Status::Failure => 1,
        Status::Error => 2,
        Status::Halted(status) => status as u8,
    })
}
