//! Time and peak memory of whole processes.

use std::error::Error;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

pub type Fallible<T> = Result<T, Box<dyn Error>>;

const ROUNDS: usize = 3;

#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    pub mebibytes: f64,
}

pub fn andorra(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_andorra"));
    command.args(arguments);
    command
}

/// The programs in a folder of `benches/`, by name.
pub fn programs(folder: &str) -> Fallible<Vec<PathBuf>> {
    let entries = Path::new("benches").join(folder).read_dir()?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Fallible<Vec<_>>>()?;
    paths.retain(|path| path.is_file());
    paths.sort();
    Ok(paths)
}

pub fn name(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// Whether the command line names this part, or none at all.
pub fn is_wanted(part: &str) -> bool {
    let named: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    named.is_empty() || named.iter().any(|name| name == part)
}

/// The best run of each command. They take turns, so that a change in the machine's speed hits all alike.
pub fn in_turn(commands: &mut [(Command, &str)]) -> Fallible<Vec<Cost>> {
    let mut best = vec![Cost { seconds: f64::INFINITY, mebibytes: 0.0 }; commands.len()];
    for _ in 0..ROUNDS {
        for ((command, expected), best) in commands.iter_mut().zip(&mut best) {
            let cost = run(command, expected)?;
            *best = Cost { seconds: best.seconds.min(cost.seconds), mebibytes: best.mebibytes.max(cost.mebibytes) };
        }
    }
    Ok(best)
}

/// A run counts only if it prints the expected line.
fn run(command: &mut Command, expected: &str) -> Fallible<Cost> {
    let started = Instant::now();
    let mut child = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    let mut output = String::new();
    child.stdout.take().ok_or("no pipe")?.read_to_string(&mut output)?;
    let bytes = child.wait4()?.rusage.maxrss;
    let seconds = started.elapsed().as_secs_f64();
    if !output.lines().any(|line| line == expected) {
        return Err(format!("{command:?} printed {output:?}, not {expected:?}").into());
    }
    Ok(Cost { seconds, mebibytes: bytes as f64 / f64::from(1 << 20) })
}
