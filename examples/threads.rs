//! One program, loaded once and queried from several threads that share its memory.

use andorra::{Engine, Error, Snapshot};

fn solutions(program: &Snapshot, size: u32) -> Result<usize, Error> {
    let mut engine = Engine::builder().build_from(program);
    engine
        .query_with("queens(Size, _)", &[("Size", size.into())])?
        .try_fold(0, |count, answer| answer.map(|_| count + 1))
}

fn counts() -> Result<Vec<usize>, Error> {
    let program = &Engine::from_source(include_str!("queens.pl"))?.snapshot();
    std::thread::scope(|scope| {
        let threads = [5, 6, 7, 8].map(|size| scope.spawn(move || solutions(program, size)));
        threads.into_iter().map(|thread| thread.join().expect("a query does not panic")).collect()
    })
}

fn main() -> Result<(), Error> {
    counts().map(|counts| println!("boards of 5 to 8 squares a side have {counts:?} solutions"))
}

#[test]
fn each_thread_counts_its_own_board() {
    assert_eq!(counts().unwrap(), [10, 4, 40, 92]);
}
