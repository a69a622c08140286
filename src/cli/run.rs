//! `andorra run` and `andorra split`, for Prolog.

use std::path::{Path, PathBuf};
use std::time::Instant;

use andorra::{Engine, Error, FileSystem, Loaded, Query};

use super::Status;
use super::files::Files;
use super::options::{Run, Split};
use super::output::{conclude, in_file, remark, say, statistics};
use super::trace::Observer;
use super::watchdog::watch;

pub fn run(options: &Run) -> Status {
    let started = Instant::now();
    let observer = Observer::new(&options.traces);
    let mut builder = observer.attach(options.settings.builder(&options.files)).arguments(&options.arguments);
    if let Some(path) = &options.output {
        match Files.write(path, false) {
            Ok(file) => builder = builder.output(file),
            Err(error) => return conclude(&in_file(error, path)),
        }
    }
    let mut engine = builder.build();
    let timeout = options.settings.timeout;
    let mut piece = None;
    let outcome = load_all(&options.files, |file| watch(timeout, || load(&mut engine, file))).and_then(|loaded| {
        watch(timeout, || match options.query.as_ref().zip(options.piece.as_ref()) {
            Some((query, ticket)) => answers(piece.insert(engine.piece(query, &[], ticket)?), options),
            None => start(&mut engine, options, &loaded),
        })
    });
    let status = outcome.unwrap_or_else(|error| conclude(&error));
    let status = observer.finish(&options.files).map_or_else(|error| conclude(&error), |()| status);
    if options.settings.stats {
        statistics(&piece.as_ref().map_or(&engine, Query::engine).statistics(), started);
    }
    // Every stream has been flushed, and freeing a large program takes longer than leaving it.
    std::mem::forget(engine);
    status
}

pub fn split(Split { files, query, pieces, settings }: &Split) -> Status {
    // What the directives write must not be taken for a ticket.
    let mut engine = settings.builder(files).output(std::io::stderr()).build();
    let outcome = load_all(files, |file| watch(settings.timeout, || load(&mut engine, file)))
        .and_then(|_| watch(settings.timeout, || engine.split(query, &[], pieces.get())))
        .and_then(|tickets| tickets.iter().try_for_each(|ticket| say(&ticket.to_string())));
    outcome.map_or_else(|error| conclude(&error), |()| Status::Success)
}

pub fn load(engine: &mut Engine, file: &Path) -> Result<Loaded, Error> {
    if file == Path::new("-") { engine.load_reader("stdin", std::io::stdin()) } else { engine.load_file(file) }
}

/// Loads each file, and sums up what their directives did.
pub fn load_all(files: &[PathBuf], mut load: impl FnMut(&Path) -> Result<Loaded, Error>) -> Result<Loaded, Error> {
    let mut all = Loaded::default();
    for file in files {
        let loaded = load(file)?;
        all.ran_goal |= loaded.ran_goal;
        all.started_main |= loaded.started_main;
        all.goal_failed |= loaded.goal_failed;
        all.main = loaded.main.or(all.main);
    }
    Ok(all)
}

fn start(engine: &mut Engine, options: &Run, loaded: &Loaded) -> Result<Status, Error> {
    let has_main = engine.defines("main", 0) || options.script && engine.defines("main", 1) && !loaded.ran_goal;
    match (&options.query, &options.goal, &loaded.main) {
        (Some(query), ..) => answers(&mut engine.query(query)?, options),
        (_, Some(goal), _) => once(engine.query(goal)?, goal),
        (.., Some(main)) => once(engine.call(main), &main.to_string()),
        _ if has_main && !loaded.started_main => once(engine.query("main")?, "main"),
        _ if loaded.goal_failed => Ok(Status::Failure),
        _ => {
            if !loaded.ran_goal {
                remark("The program has no main/0. Ask it a query with -q 'goal(X)', or run a goal with -g.");
            }
            Ok(Status::Success)
        }
    }
}

fn once(mut query: Query<'_>, goal: &str) -> Result<Status, Error> {
    if query.next().transpose()?.is_some() {
        return Ok(Status::Success);
    }
    remark(&format!("{goal} failed"));
    Ok(Status::Failure)
}

fn answers(query: &mut Query<'_>, options: &Run) -> Result<Status, Error> {
    // Other pieces may have the answers.
    let mut found = options.limit == Some(0) || options.piece.is_some();
    for _ in 0..options.limit.unwrap_or(usize::MAX) {
        let answer = query.next().transpose()?;
        if options.output.is_none() {
            query.end_line()?;
        }
        let Some(answer) = answer else { break };
        say(&match (options.json, options.exact_integers) {
            (true, true) => answer.to_exact_json(),
            (true, false) => answer.to_json(),
            _ => answer.to_string(),
        })?;
        found = true;
    }
    if !found && !options.json {
        say("false")?;
    }
    Ok(if found { Status::Success } else { Status::Failure })
}
