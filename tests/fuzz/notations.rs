//! The small notations: temporal formulas and their propositions, tickets, stored snapshots, and the texts that built-ins read.

#![no_main]

use std::time::Duration;

use andorra::{Builder, Dialect, Engine, Suite, Term, Ticket};

fn limited() -> Builder {
    Engine::builder().max_steps(2000).max_memory(1 << 22).timeout(Duration::from_secs(1))
}

const LAMP: &str = "lamp(off). lamp(off) :- lamp(on). lamp(on) :- lamp(off). lamp(on) :- broken.";
const READERS: [&str; 6] = [
    "format(atom(_), Text, [1, a, 2.5, \"s\", f(_)])",
    "format_time(atom(_), Text, 0.5)",
    "parse_time(Text, _)",
    "atom_codes(Text, Codes), phrase(csv(_), Codes)",
    "swritef(_, Text, [1, [97]])",
    "atom_number(Text, _) ; term_to_atom(_, Text)",
];

libfuzzer_sys::fuzz_target!(|input: &str| {
    let Some((kind, text)) = input.split_at_checked(1) else { return };
    match kind {
        "l" => {
            let (formula, proposition) = text.split_once('\n').unwrap_or((text, "on = lamp(on)"));
            let verdict = limited().process("lamp", LAMP).unwrap().verify(formula, &[proposition], |_| {});
            _ = verdict.map_err(|error| error.to_string());
        }
        "t" => {
            if let Ok(ticket) = text.parse::<Ticket>() {
                assert_eq!(ticket.to_string().parse::<Ticket>().unwrap(), ticket);
                _ = limited().build().piece("between(1, 9, _)", &[], &ticket).map(Iterator::count);
            }
        }
        "s" => _ = Suite::stored_body(text.as_bytes()),
        _ => {
            let mut engine = limited().dialect(Dialect::Swi).build();
            let reader = READERS[usize::from(kind.as_bytes()[0]) % READERS.len()];
            let mut query = engine.query_with(reader, &[("Text", Term::atom(text))]).unwrap();
            _ = query.next().map(|answer| answer.map_err(|error| error.to_string()));
        }
    }
});
