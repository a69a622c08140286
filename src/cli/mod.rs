//! The command line.

mod options;
mod output;
mod run;

use std::process::ExitCode;

use clap::Parser;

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

pub fn main() -> ExitCode {
    let status = match Arguments::parse().command {
        Command::Run(options) => run::run(&options),
    };
    ExitCode::from(match status {
        Status::Success => 0,
        Status::Failure => 1,
        Status::Error => 2,
        Status::Halted(status) => status as u8,
    })
}
