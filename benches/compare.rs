//! Each benchmark beside its peer. Run with `cargo bench --bench compare [-- GROUP...]`.

mod measure;

use std::fs;
use std::path::Path;
use std::process::Command;

use measure::{Cost, Fallible, andorra, in_turn, is_wanted, name, programs};

#[derive(Clone, Copy)]
enum Peer {
    /// SWI-Prolog, on the program of the same name in this folder.
    Swi(&'static str),
    /// The same, while we make no machine code.
    SwiBesideInterpreter(&'static str),
    /// Ourselves, with these options.
    Own(&'static [&'static str]),
    /// Ourselves on one thread, while we have two.
    OneThread,
    /// GNU Prolog's solver, compiled, on the model of the same name in `clpfd`.
    Gnu,
    /// A time in `peers.toml`.
    Recorded,
}

/// The name, the folder, the peer and what it is called.
const GROUPS: [(&str, &str, Peer, &str); 13] = [
    ("search", "search", Peer::Recorded, "Ciao's andorra package (an estimate)"),
    ("narrowing", "narrowing", Peer::Gnu, "GNU Prolog's solver, on an expert's model"),
    ("clpfd", "clpfd", Peer::Gnu, "GNU Prolog's solver"),
    ("plain", "plain", Peer::Swi("plain"), "SWI-Prolog"),
    ("everyday", "everyday", Peer::Swi("everyday"), "SWI-Prolog"),
    ("library", "library", Peer::Swi("library"), "SWI-Prolog"),
    ("overhead", "plain", Peer::Own(&["--schedule", "prolog"]), "--schedule prolog"),
    ("ordered", "ordered", Peer::Own(&["--schedule", "prolog"]), "--schedule prolog"),
    ("backtracking", "ordered", Peer::Swi("ordered"), "SWI-Prolog"),
    ("interpreter", "plain", Peer::SwiBesideInterpreter("plain"), "SWI-Prolog, with --no-native"),
    ("rules", "rules", Peer::Swi("rules/chr"), "SWI-Prolog's CHR"),
    ("lmntal", "lmntal", Peer::Recorded, "SLIM (an estimate)"),
    ("jobs", "parallel", Peer::OneThread, "one thread, with --jobs 2"),
];

fn swipl(path: &Path) -> Option<Command> {
    Command::new("swipl").arg("--version").output().ok()?;
    let mut command = Command::new("swipl");
    command.args(["-O", "-g", "main", "-t", "halt"]).arg(path);
    Some(command)
}

/// Compiles a model into `folder`, with the names of `library(clpfd)` in place of its import.
fn gplc(path: &Path, folder: &Path) -> Fallible<Option<Command>> {
    let (source, binary) = (folder.join("model.pl"), folder.join("model"));
    let names = fs::read_to_string("benches/gnu_clpfd.pl")?;
    fs::write(&source, fs::read_to_string(path)?.replace(":- use_module(library(clpfd)).", &names))?;
    match Command::new("gplc").args(["--no-top-level", "-o"]).args([&binary, &source]).status() {
        Ok(status) if !status.success() => Err(format!("gplc cannot compile {}", path.display()).into()),
        compiled => Ok(compiled.ok().map(|_| Command::new(binary))),
    }
}

fn ours(path: &Path, options: &[&str]) -> Command {
    let mut command = andorra(&[if name(path).starts_with("explore") { "explore" } else { "run" }]);
    command.arg(path).args(options);
    command
}

fn expected(path: &Path) -> Fallible<String> {
    let text = fs::read_to_string(path)?;
    let line = text.lines().next().and_then(|line| line.strip_prefix("% expect: "));
    Ok(line.ok_or(format!("{} does not start with its result", path.display()))?.to_owned())
}

/// What a recorded peer would take here, given what the yardstick takes.
fn estimate(folder: &str, path: &Path, yardstick: Cost) -> Fallible<Cost> {
    let table: toml::Table = fs::read_to_string("benches/peers.toml")?.parse()?;
    let then = table["yardstick"].as_float();
    let seconds = table[folder].get(name(path)).and_then(toml::Value::as_float);
    let (then, seconds) = then.zip(seconds).ok_or(format!("no time is recorded for {}", path.display()))?;
    Ok(Cost { seconds: seconds * yardstick.seconds / then, mebibytes: f64::NAN })
}

/// Our cost, and the peer's if it can be had.
fn compare(folder: &str, path: &Path, peer: Peer) -> Fallible<(Cost, Option<Cost>)> {
    let theirs = match peer {
        Peer::Swi(twins) | Peer::SwiBesideInterpreter(twins) => {
            Path::new("benches").join(twins).join(name(path)).with_extension("pl")
        }
        Peer::Gnu => Path::new("benches/clpfd").join(name(path)).with_extension("pl"),
        Peer::Own(_) | Peer::OneThread => path.to_owned(),
        Peer::Recorded => "benches/plain/reverse.pl".into(),
    };
    let scratch = tempfile::tempdir()?;
    let command = match peer {
        Peer::Own(options) => Some(ours(path, options)),
        Peer::OneThread => Some(ours(path, &[])),
        Peer::Gnu => gplc(&theirs, scratch.path())?,
        Peer::Swi(_) | Peer::SwiBesideInterpreter(_) | Peer::Recorded => swipl(&theirs),
    };
    let results = (expected(path)?, expected(&theirs)?);
    let options: &[&str] = match peer {
        Peer::OneThread => &["--jobs", "2"],
        Peer::SwiBesideInterpreter(_) => &["--no-native"],
        _ => &[],
    };
    let mut commands = vec![(ours(path, options), &*results.0)];
    commands.extend(command.map(|command| (command, &*results.1)));
    let costs = in_turn(&mut commands)?;
    match (peer, costs.get(1).copied()) {
        (Peer::Recorded, Some(yardstick)) => Ok((costs[0], Some(estimate(folder, path, yardstick)?))),
        (_, theirs) => Ok((costs[0], theirs)),
    }
}

/// Prints a row, and gives the speed-up.
fn report(name: &str, ours: Cost, theirs: Option<Cost>) -> Option<f64> {
    let show = |Cost { seconds, mebibytes }| {
        let memory = if mebibytes.is_nan() { String::new() } else { format!("{mebibytes:.0} MiB") };
        format!("{seconds:>9.3} s {memory:>8}")
    };
    let ratio = theirs.map(|theirs| theirs.seconds / ours.seconds);
    let beside = theirs.zip(ratio).map(|(theirs, ratio)| format!("{} {ratio:>8.2}×", show(theirs)));
    println!("  {name:<16}{}{}", show(ours), beside.unwrap_or("   (the peer is not installed)".into()));
    ratio
}

fn loading() -> Fallible<()> {
    println!("loading, beside SWI-Prolog");
    let folder = tempfile::tempdir()?;
    for (name, facts) in [("hello", 0), ("500,000 facts", 500_000)] {
        let path = folder.path().join("facts.pl");
        let facts = (0..facts).map(|n| format!("edge(n{n}, n{}, {}).\n", n * 7919_u64 % 500_000, n % 100));
        fs::write(&path, facts.chain(["main :- writeln(hello).\n".into()]).collect::<String>())?;
        let commands = [Some(ours(&path, &[])), swipl(&path)].into_iter().flatten();
        let costs = in_turn(&mut commands.map(|command| (command, "hello")).collect::<Vec<_>>())?;
        report(name, costs[0], costs.get(1).copied());
    }
    Ok(())
}

fn main() -> Fallible<()> {
    for (group, folder, peer, label) in GROUPS.into_iter().filter(|group| is_wanted(group.0)) {
        println!("{group}, beside {label}");
        let mut logarithms = Vec::new();
        for path in programs(folder)? {
            let (ours, theirs) = compare(folder, &path, peer)?;
            logarithms.extend(report(&name(&path), ours, theirs).map(f64::ln));
        }
        if !logarithms.is_empty() {
            logarithms.sort_by(f64::total_cmp);
            let (count, middle) = (logarithms.len(), logarithms.len() / 2);
            let mean = (logarithms.iter().sum::<f64>() / count as f64).exp();
            let median = f64::midpoint(logarithms[middle], logarithms[count - 1 - middle]).exp();
            println!("  geometric mean {mean:.2}×, median {median:.2}×, least {:.2}×", logarithms[0].exp());
        }
    }
    if is_wanted("loading") { loading() } else { Ok(()) }
}
