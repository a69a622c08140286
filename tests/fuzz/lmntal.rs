//! The LMNtal parser and checker, and a short run. No rule may apply at its end, and what is
//! printed must read back as the same graph.

#![no_main]

use std::time::Duration;

use andorra::Engine;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let limited = || Engine::builder().max_steps(12).max_memory(1 << 17).timeout(Duration::from_secs(1));
    let mut process = match limited().process("input", text) {
        Ok(process) => process,
        Err(error) => return drop(error.to_string()),
    };
    process.check().iter().for_each(|finding| _ = finding.to_string());
    _ = process.explain().to_string();
    _ = process.explore(|_| {}).to_dot();
    if process.run().is_ok() {
        assert_eq!(process.explore(|_| {}).transitions(), 0, "a rule still applies to {process}");
    }
    _ = process.to_dot();
    let printed = process.to_string();
    let again = limited().process("printed", &printed).unwrap_or_else(|error| panic!("{printed}\n{error}"));
    // LMNtal has no notation for a float that is not finite.
    assert!(again.is_same_graph(&process) || printed.contains("inf") || printed.contains("nan"), "{printed}");
});
