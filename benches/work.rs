//! The time that a unit of work takes in each activity of the engine. The account compares work and means time, so
//! the weights in `src/machine/vm/cost.rs` are fitted until these agree.
//!
//! `cargo bench --bench work`, with names to run only some.

use std::time::Instant;

use andorra::{Engine, Error, Schedule};

const PROGRAM: &str = include_str!("work.pl");
const ROUNDS: usize = 5;

/// Each is a goal of that program, which spends most of its time in one way.
const ACTIVITIES: [(&str, Schedule); 18] = [
    ("calls", Schedule::Prolog),
    ("arithmetic", Schedule::Prolog),
    ("choices", Schedule::Prolog),
    ("counting", Schedule::Prolog),
    ("built_ins", Schedule::Prolog),
    ("long_built_ins", Schedule::Prolog),
    ("closures", Schedule::Prolog),
    ("built_goals", Schedule::Prolog),
    ("lookups", Schedule::Prolog),
    ("big_integers", Schedule::Prolog),
    ("propagation", Schedule::Prolog),
    ("waiting_built_ins", Schedule::Basic),
    ("waiting_calls", Schedule::Basic),
    ("ground_calls", Schedule::Basic),
    ("tries", Schedule::Basic),
    ("surveys", Schedule::Basic),
    ("labels", Schedule::Basic),
    ("probes", Schedule::Andorra),
];

fn nanoseconds_per_unit(goal: &str, schedule: Schedule) -> Result<f64, Error> {
    let mut engine = Engine::builder().schedule(schedule).allowance(u64::MAX).build();
    engine.load("work.pl", PROGRAM)?;
    let (before, started) = (engine.statistics(), Instant::now());
    assert!(engine.query(goal)?.next().transpose()?.is_some(), "{goal} has failed");
    Ok(started.elapsed().as_nanos() as f64 / engine.statistics().since(&before).work as f64)
}

fn main() -> Result<(), Error> {
    let wanted: Vec<String> = std::env::args().skip(1).filter(|name| !name.starts_with('-')).collect();
    let is_wanted = |name: &str| wanted.is_empty() || wanted.iter().any(|wanted| wanted == name);
    let mut rows: Vec<_> = ACTIVITIES.into_iter().filter(|row| is_wanted(row.0)).map(|row| (row, f64::MAX)).collect();
    // Round by round, so that a slow spell of the machine falls on all alike.
    for _ in 0..ROUNDS {
        for ((goal, schedule), best) in &mut rows {
            *best = best.min(nanoseconds_per_unit(goal, *schedule)?);
        }
    }
    rows.iter().for_each(|((goal, _), time)| println!("{goal:20} {time:6.1} ns"));
    let times = || rows.iter().map(|row| row.1);
    println!(
        "the dearest takes {:.1} times the cheapest",
        times().fold(0.0, f64::max) / times().fold(f64::MAX, f64::min)
    );
    Ok(())
}
