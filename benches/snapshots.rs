//! What snapshots cost, beside programs of two sizes. Run with `cargo bench --bench snapshots`.

use std::hint::black_box;
use std::time::{Duration, Instant};

use andorra::{Engine, Error};

const ROUNDS: usize = 201;

/// The median of what `round` measures, in microseconds.
fn median(mut round: impl FnMut() -> Result<Duration, Error>) -> Result<f64, Error> {
    let mut times = (0..ROUNDS).map(|_| round()).collect::<Result<Vec<_>, _>>()?;
    times.sort();
    Ok(times[ROUNDS / 2].as_secs_f64() * 1e6)
}

fn timed<T>(work: impl FnOnce() -> T) -> Duration {
    let started = Instant::now();
    let result = black_box(work());
    let elapsed = started.elapsed();
    drop(result);
    elapsed
}

fn main() -> Result<(), Error> {
    println!(
        "{:>9} {:>8} {:>8} {:>12} {:>12}   (microseconds)",
        "clauses", "take", "restore", "query: first", "query: next"
    );
    for size in [10_000, 1_000_000] {
        let mut engine = Engine::from_source(&format!(":- forall(between(1, {size}, N), assertz(n(N)))."))?;
        let snapshot = engine.snapshot();
        let take = median(|| Ok(timed(|| engine.snapshot())))?;
        let restore = median(|| {
            engine.query("assertz(n(0))")?.next().transpose()?;
            Ok(timed(|| engine.restore(&snapshot)))
        })?;
        // The query holds a list as long as the program, which no answer shows.
        engine.load("paused", "paused(X) :- findall(N, n(N), All), member(X, All).")?;
        let mut query = engine.query("paused(X)")?;
        query.next().transpose()?;
        let first = timed(|| query.snapshot()).as_secs_f64() * 1e6;
        let next = median(|| query.next().transpose().map(|_| timed(|| query.snapshot())))?;
        println!("{size:>9} {take:>8.2} {restore:>8.2} {first:>12.0} {next:>12.2}");
    }
    Ok(())
}
