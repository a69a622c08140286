//! The Prolog reader, loader, analysis and compiler, and a short run of what they make.

#![no_main]

use std::time::Duration;

use andorra::{Builder, Dialect, Engine};

fn limited() -> Builder {
    Engine::builder().max_steps(2000).max_memory(1 << 20).timeout(Duration::from_secs(1))
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // Half of the inputs get machine code from their first step.
    let builder = limited().warm_up(if bytes.len().is_multiple_of(2) { 0 } else { u64::MAX });
    let mut engine = if bytes.len() % 4 < 2 { builder.dialect(Dialect::Swi) } else { builder }.build();
    _ = engine.load_reader("input", bytes).map_err(|error| error.to_string());
    // A predicate is compiled when it is first called.
    for (name, arity) in engine.predicates().into_iter().take(6) {
        let values = [("Name", andorra::Term::atom(&name)), ("Arity", (arity as i64).into())];
        let query = engine.query_with("functor(Goal, Name, Arity), Goal", &values);
        for answer in query.into_iter().flatten().take(2) {
            _ = answer.map(|answer| (answer.to_string(), answer.to_json())).map_err(|error| error.to_string());
        }
    }
    let mut inspector = limited().inspector();
    if bytes.len().is_multiple_of(3) && inspector.load_reader("input", bytes).is_ok() {
        inspector.check().into_iter().flatten().for_each(|finding| _ = finding.to_string());
        _ = inspector.explain().map(|explanation| explanation.to_string());
    }
});
