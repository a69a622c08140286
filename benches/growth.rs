//! How time and memory grow with a job, and how far past its limit a process that never stops growing gets.
//! Run with `cargo bench --bench growth [-- scaling | limit]`.

mod measure;

use std::fs;
use std::path::Path;

use measure::{Fallible, andorra, in_turn, is_wanted, name, programs};

const SIZES: [usize; 2] = [100_000, 1_000_000];
const LIMIT_MEBIBYTES: f64 = 256.0;

/// Runs the program that `text` makes for each size. It must print `done.`
fn scale(file: &Path, text: impl Fn(usize) -> String) -> Fallible<()> {
    let folder = tempfile::tempdir()?;
    let mut commands = Vec::new();
    for size in SIZES {
        let path = folder.path().join(size.to_string()).with_extension(file.extension().unwrap_or_default());
        fs::write(&path, text(size))?;
        commands.push((andorra(&["run", &path.to_string_lossy()]), "done."));
    }
    let costs = in_turn(&mut commands)?;
    let columns = costs.iter().map(|cost| format!("{:>8.3} s {:>5.0} MiB", cost.seconds, cost.mebibytes));
    println!("  {:<16}{}", name(file), columns.collect::<String>());
    Ok(())
}

fn scaling() -> Fallible<()> {
    println!("scaling, at sizes {SIZES:?}");
    for path in programs("growth")? {
        let text = fs::read_to_string(&path)?;
        scale(&path, |size| format!("{text}size({size}).\n"))?;
    }
    // This comes last, since no child's peak reads lower than what this process has used.
    let facts = |size| (0..size).map(|n| format!("edge(n{n}, {n}).\n")).collect::<String>();
    scale(Path::new("facts.pl"), |size| facts(size) + "main :- edge(n7, 7), writeln('done.').\n")
}

fn limit() -> Fallible<()> {
    println!("peak memory, as a multiple of a limit of {LIMIT_MEBIBYTES} MiB");
    let (file, limit) = ("benches/growth/endless/endless.pl", format!("{LIMIT_MEBIBYTES}M"));
    let text = fs::read_to_string(file)?;
    for (kind, _) in text.lines().filter_map(|line| line.strip_prefix("grow(")?.split_once(')')) {
        let command = andorra(&["run", file, "-g", &format!("main({kind})"), "--max-memory", &limit]);
        let cost = in_turn(&mut [(command, "caught")])?[0];
        println!("  {kind:<16}{:>6.2}", cost.mebibytes / LIMIT_MEBIBYTES);
    }
    Ok(())
}

fn main() -> Fallible<()> {
    if is_wanted("limit") {
        limit()?;
    }
    if is_wanted("scaling") { scaling() } else { Ok(()) }
}
