//! `andorra test`: the examples in programs, against their snapshots.

use std::collections::BTreeMap;
use std::hash::Hasher;
use std::io;
use std::path::{Component, Path, PathBuf};

use andorra::{Agreement, Error, Example, Limit, Schedule, Suite, UnitOutcome, UnitTest};

use super::Status;
use super::options::Test;
use super::output::{colour, conclude, in_file, remark, say_if_heard, write_atomically};

/// What each example may take, unless `--max-steps` says otherwise.
const MAX_STEPS: u64 = 50_000_000;
const EXTENSIONS: [&str; 5] = ["pl", "plt", "pro", "prolog", "lmn"];

#[derive(Default)]
struct Tally {
    passed: usize,
    stored: usize,
    failed: usize,
    broken: usize,
}

pub fn test(options: &Test) -> Status {
    run_all(options).unwrap_or_else(|error| conclude(&error))
}

fn run_all(options: &Test) -> Result<Status, Error> {
    let (mut programs, mut tally) = (Vec::new(), Tally::default());
    options.paths.iter().try_for_each(|path| find_programs(path, true, &mut programs))?;
    let mut owners: BTreeMap<String, PathBuf> = BTreeMap::new();
    for program in programs {
        let (source, whole) = (source_name(&program, &options.snapshots), program.canonicalize().unwrap_or_default());
        let name = snapshot_name(&source);
        match owners.insert(name.clone(), whole.clone()) {
            Some(other) if other == whole => continue,
            Some(other) => {
                return Ok(super::misuse(&format!(
                    "{} and {} would share a snapshot",
                    other.display(),
                    program.display()
                )));
            }
            None => {}
        }
        match test_program(&program, &source, &options.snapshots.join(name), options, &mut tally) {
            Err(error @ Error::Source(_)) => {
                remark(&error.render(colour()));
                say_if_heard(&format!("FAILED  {}: it does not load", program.display()))?;
                tally.broken += 1;
            }
            outcome => outcome?,
        }
    }
    let Tally { passed, stored, failed, broken } = tally;
    if passed + stored + failed + broken == 0 {
        return Ok(super::misuse(
            "no examples were found; an example is a comment `%?- Query.`, a main/0, a unit test or an .lmn file",
        ));
    }
    let stored = if options.accept { format!(", {stored} stored") } else { String::new() };
    say_if_heard(&format!("programs: {passed} passed{stored}, {} failed", failed + broken))?;
    Ok(if broken > 0 {
        Status::Error
    } else if failed > 0 {
        Status::Failure
    } else {
        Status::Success
    })
}

/// Links to folders are not followed, since they may lead in a circle.
fn find_programs(path: &Path, is_named: bool, found: &mut Vec<PathBuf>) -> Result<(), Error> {
    let metadata =
        if is_named { path.metadata() } else { path.symlink_metadata() }.map_err(|error| unreadable(path, error))?;
    if metadata.is_dir() {
        let entries =
            path.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>());
        let mut entries = entries.map_err(|error| unreadable(path, error))?;
        entries.retain(|entry| !entry.file_name().is_some_and(|name| name.to_string_lossy().starts_with('.')));
        entries.sort();
        return entries.iter().try_for_each(|entry| find_programs(entry, false, found));
    }
    let is_program = path.extension().is_some_and(|own| EXTENSIONS.iter().any(|known| own.eq_ignore_ascii_case(known)));
    found.extend((is_named || is_program && path.is_file()).then(|| path.to_owned()));
    Ok(())
}

fn unreadable(path: &Path, error: io::Error) -> Error {
    Error::unreadable(&path.to_string_lossy(), &error)
}

/// The path of a program from the nearest folder that also holds the snapshots. It is the same
/// wherever the command is run from, and wherever the project is checked out.
fn source_name(program: &Path, snapshots: &Path) -> String {
    let resolved = |path: &Path| {
        let path = std::path::absolute(path).unwrap_or_default();
        let real = path
            .ancestors()
            .skip(1)
            .find_map(|folder| Some(folder.canonicalize().ok()?.join(path.strip_prefix(folder).ok()?)));
        real.unwrap_or(path)
    };
    let (program, snapshots) = (resolved(program), resolved(snapshots));
    let shared = program.components().zip(snapshots.components()).take_while(|(a, b)| a == b).count();
    let name = |part: Component<'_>| part.as_os_str().to_string_lossy().into_owned();
    program.components().skip(shared).map(name).collect::<Vec<_>>().join("/")
}

/// The name of the file for a program's snapshot. One that would be too long keeps its end, after a
/// hash of the whole. The hash is FNV-1a, which no later release may change.
fn snapshot_name(source: &str) -> String {
    const MAX_BYTES: usize = 255;
    const KEPT_BYTES: usize = 100;
    let name = source.replace('/', "__") + ".snap";
    if name.len() <= MAX_BYTES {
        return name;
    }
    let mut hasher = fnv::FnvHasher::default();
    hasher.write(source.as_bytes());
    format!("{:016x}__{}", hasher.finish(), &name[name.ceil_char_boundary(name.len() - KEPT_BYTES)..])
}

fn run_suite(program: &Path, options: &Test, schedule: Schedule) -> Result<Suite, Error> {
    let builder = || {
        let builder =
            options.settings.builder(&[program.into()]).schedule(schedule).input(io::empty()).errors(io::sink());
        builder.max_steps(options.settings.max_steps.unwrap_or(MAX_STEPS))
    };
    let suite = Suite::run(program, builder, options.limit)?;
    let is_cancelled = |example: &Example| example.overran == Some(Limit::Cancelled.to_string());
    if suite.examples().iter().any(is_cancelled) { Err(Error::Limit(Limit::Cancelled)) } else { Ok(suite) }
}

fn test_program(program: &Path, source: &str, file: &Path, options: &Test, tally: &mut Tally) -> Result<(), Error> {
    let suite = run_suite(program, options, options.settings.schedule.into())?;
    suite.warnings().iter().for_each(|warning| remark(&warning.render(colour())));
    let units_pass = report_units(program, suite.unit_tests())?;
    let stored = match std::fs::read(file) {
        Ok(bytes) => Some(suite.compare(&bytes)),
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        Err(error) => return Err(unreadable(file, error)),
    };
    if suite.examples().is_empty() && stored.is_none() {
        let count = if units_pass { &mut tally.passed } else { &mut tally.failed };
        *count += usize::from(!suite.unit_tests().is_empty());
        return Ok(());
    }
    let overran =
        |example: &Example| Some(format!("  ?- {} did not end: {}", example.query, example.overran.as_ref()?));
    let mut lines: Vec<String> = suite.examples().iter().filter_map(overran).collect();
    let has_ended = lines.is_empty();
    let agrees = !(options.against_prolog && has_ended) || agrees_with_prolog(program, &suite, options, &mut lines)?;
    let (verdict, count) = match stored {
        _ if !has_ended || !agrees || !units_pass => ("FAILED", &mut tally.failed),
        Some(Agreement::Same) => ("ok", &mut tally.passed),
        _ if options.accept => {
            std::fs::create_dir_all(&options.snapshots).map_err(|error| in_file(error, &options.snapshots))?;
            write_atomically(file, &suite.to_snapshot(source))?;
            ("stored", &mut tally.stored)
        }
        Some(Agreement::SameAnswers { release, notes, .. }) => {
            lines.extend(notes.iter().map(|note| format!("  note: {note} in release {release}")));
            ("ok", &mut tally.passed)
        }
        Some(Agreement::Different { stored, found, .. }) => {
            lines.push(
                diff(&stored, &found, &file.to_string_lossy(), "now")
                    + "\n  the snapshot differs; --accept stores this",
            );
            ("FAILED", &mut tally.failed)
        }
        _ => {
            lines.push(
                diff("", &suite.to_string(), &file.to_string_lossy(), "now")
                    + "\n  there is no snapshot; --accept stores this",
            );
            ("FAILED", &mut tally.failed)
        }
    };
    *count += 1;
    say_if_heard(&[vec![format!("{verdict:7} {}", program.display())], lines].concat().join("\n"))
}

/// Whether none has failed.
fn report_units(program: &Path, tests: &[UnitTest]) -> Result<bool, Error> {
    let failure = |test: &UnitTest| match &test.outcome {
        UnitOutcome::Failed(why) => Some(format!("\n  {}:{}: test {} failed: {why}", test.file, test.line, test.name)),
        _ => None,
    };
    let failures: Vec<String> = tests.iter().filter_map(failure).collect();
    let (passed, failed) = (tests.iter().filter(|test| test.outcome == UnitOutcome::Passed).count(), failures.len());
    let (verdict, skipped) = (if failed == 0 { "ok" } else { "FAILED" }, tests.len() - passed - failed);
    if !tests.is_empty() {
        let counts = format!("unit tests: {passed} passed, {failed} failed, {skipped} skipped");
        say_if_heard(&format!("{verdict:7} {}  {counts}{}", program.display(), failures.concat()))?;
    }
    Ok(failed == 0)
}

fn diff(old: &str, new: &str, old_name: &str, new_name: &str) -> String {
    let [old, new] =
        [old, new].map(|text| if text.is_empty() { String::new() } else { format!("{}\n", text.trim_end()) });
    let lines = similar::TextDiff::configure().timeout(std::time::Duration::from_secs(2)).diff_lines(&old, &new);
    lines.unified_diff().header(old_name, new_name).to_string().trim_end().to_owned()
}

fn agrees_with_prolog(program: &Path, suite: &Suite, options: &Test, lines: &mut Vec<String>) -> Result<bool, Error> {
    let in_order = match run_suite(program, options, Schedule::Prolog) {
        Err(Error::Source(_)) => {
            lines.push("  left to right, a directive raises an error".into());
            return Ok(true);
        }
        in_order => in_order?,
    };
    let mut agrees = true;
    for (ours, theirs) in suite.examples().iter().zip(in_order.examples()) {
        let (Some(branches), Some(other)) = (ours.branches, theirs.branches) else { continue };
        let is_compared = theirs.overran.is_none() && !theirs.threw;
        let ending = if is_compared {
            ""
        } else if theirs.threw {
            ", up to an error"
        } else {
            ", and it had not ended"
        };
        lines.push(format!("  ?- {}  branches: {branches}; left to right: {other}{ending}", ours.query));
        if is_compared && ours.transcript != theirs.transcript {
            lines.push(diff(&theirs.transcript, &ours.transcript, "left to right", "andorra"));
            agrees = false;
        }
    }
    Ok(agrees)
}
