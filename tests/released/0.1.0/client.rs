//! A client that uses each part of the Rust API of release 0.1.0.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use andorra::{
    Action, Canceller, Detail, Engine, Error, FromTerm, HostFiles, Limit, Mode, NoFiles, Process, Purity, Schedule,
    Step, Suite, Term, Tracer,
};

fn is_send<T: Send>() {}
fn is_shared<T: Send + Sync + Clone>() {}

#[derive(Debug, PartialEq)]
struct Point(i64, i64);

impl FromTerm for Point {
    fn from_term(term: &Term) -> Result<Point, Term> {
        match (term.name().as_deref(), &term.args()[..]) {
            (Some("point"), [x, y]) => Ok(Point(x.to()?, y.to()?)),
            _ => Err(Term::atom("no_point")),
        }
    }
}

#[test]
fn queries_and_values() -> Result<(), Error> {
    is_send::<Engine>();
    is_shared::<Term>();
    is_shared::<andorra::Snapshot>();
    let builder = Engine::builder().schedule(Schedule::Andorra).run_ahead(1000).max_memory(64 << 20).max_steps(100_000);
    let mut engine = builder.timeout(Duration::from_secs(60)).warm_up(0).files(NoFiles).arguments(["a"]).build();
    assert!(engine.load("points", "at(home, point(1, 2)). at(work, point(5, 8)).")?.warnings.is_empty());
    let answer = engine.query_with("at(Place, P)", &[("Place", "work".into())])?.next().unwrap()?;
    assert_eq!(answer.get("P").unwrap().to::<Point>(), Ok(Point(5, 8)));
    assert_eq!(answer.to_json(), r#"{"Place":"work","P":{"functor":"point","args":[5,8]}}"#);
    assert_eq!(engine.call(&Term::compound("at", [Term::variable(), Term::variable()])).count(), 2);
    assert_eq!(Term::from(vec![(1, "a")]).to::<Vec<(i32, String)>>(), Ok(vec![(1, "a".into())]));
    assert!(engine.defines("at", 2) && engine.statistics().reductions > 0);
    assert!(engine.library().contains(&("append".into(), 3, Purity::Pure)));
    Ok(())
}

#[test]
fn errors_and_limits() -> Result<(), Error> {
    let canceller = Canceller::default();
    let mut engine = Engine::builder().canceller(&canceller).max_steps(5000).build();
    assert!(matches!(engine.load("bad", "p :- ."), Err(Error::Source(found)) if found[0].is_error()));
    assert!(
        matches!(engine.query("throw(up)")?.next(), Some(Err(Error::Exception { term, .. })) if term == Term::atom("up"))
    );
    assert!(matches!(engine.query("halt(3)")?.next(), Some(Err(Error::Halted(3)))));
    assert!(matches!(engine.query("repeat, fail")?.next(), Some(Err(Error::Limit(Limit::Steps)))));
    canceller.cancel();
    assert!(matches!(engine.query("repeat, fail")?.next(), Some(Err(Error::Limit(Limit::Cancelled)))));
    Ok(())
}

#[test]
fn hosts_and_snapshots() -> Result<(), Error> {
    let mut engine = Engine::from_source(":- dynamic(seen/1).")?;
    engine
        .define_pure("twice", &[Mode::In, Mode::Out], |inputs| Ok(Some(vec![(inputs[0].to::<i64>()? * 2).into()])))?;
    let before = engine.snapshot();
    let mut query = engine.query("twice(X, Y), member(X, [1, 2, 3]), assertz(seen(Y))")?;
    assert_eq!(query.next().unwrap()?.to_string(), "X = 1, Y = 2");
    let paused = query.snapshot();
    drop(query);
    assert_eq!(paused.fork(Engine::builder()).count(), 2);
    assert!(engine.has_changed_since(&before));
    engine.restore(&before);
    assert_eq!(engine.query("seen(_)")?.count(), 0);
    Ok(())
}

struct Actions(Arc<Mutex<Vec<Action>>>);

impl Tracer for Actions {
    fn detail(&self) -> Detail {
        Detail::Counts
    }

    fn step(&mut self, step: &Step) {
        self.0.lock().unwrap().push(step.action);
    }
}

#[test]
fn tools_and_graphs() -> Result<(), Error> {
    let actions = Arc::default();
    Engine::builder().trace(Actions(Arc::clone(&actions))).build().query("X > 1, X = 2")?.next().unwrap()?;
    assert!([Action::Wait, Action::Wake, Action::Answer].iter().all(|action| actions.lock().unwrap().contains(action)));

    let mut inspector = Engine::builder().inspector();
    inspector.load("typo.pl", "main :- mian.")?;
    assert_eq!(inspector.check()?[0].message(), "unknown predicate mian/0");

    let mut process = Process::from_source("coin. coin :- heads. coin :- tails.")?;
    assert_eq!(process.explore(|_| {}).ends().count(), 2);
    assert!(process.step()?.is_some() && process.step()?.is_none());

    let program = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/0.1.0/programs/money.pl");
    let suite = Suite::run(program.as_ref(), || Engine::builder().files(HostFiles), 100)?;
    assert_eq!(Suite::stored_body(suite.to_snapshot("money.pl").as_bytes()), Some(suite.to_string()));
    Ok(())
}
