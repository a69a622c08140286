//! What `writeq/1` and `portray_clause/1` write reads back as the same term, whatever the operators are.

use andorra::{Dialect, Engine};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

/// Names that may become operators, and others that are hard to write.
const OPERATORS: [&str; 9] = ["a", "e", "b0", "'two words'", "'A'", "#", "**", "-", "(\\+)"];
const NAMES: [&str; 15] =
    ["f", "[]", "{}", "','", "'|'", ";", "!", "'.'", "''", "'\\n'", "(:-)", "=", "+", "'/*'", "(dynamic)"];
const CONSTANTS: [&str; 10] = ["0", "1", "-1", "2.5", "-0.0", "1.0e100", "X", "Y", "\"s\"", "[a|T]"];

fn name() -> impl Strategy<Value = &'static str> {
    prop_oneof![3 => proptest::sample::select(&OPERATORS[..]), 1 => proptest::sample::select(&NAMES[..])]
}

/// A term with no operators in it, since those are not yet defined when it is read.
fn term() -> impl Strategy<Value = String> {
    let leaf = prop_oneof![name(), proptest::sample::select(&CONSTANTS[..])].prop_map(|leaf| format!("({leaf})"));
    leaf.prop_recursive(4, 12, 2, |inner| {
        (name(), proptest::collection::vec(inner, 1..=2))
            .prop_map(|(name, args)| format!("{}({})", name.trim_matches(['(', ')']), args.join(",")))
    })
}

fn operator() -> impl Strategy<Value = String> {
    let priority = proptest::sample::select(&[200, 200, 201, 700, 999, 1000, 1200][..]);
    let specifier = proptest::sample::select(&["fx", "fy", "xfx", "xfy", "yfx", "xf", "yf"][..]);
    (priority, specifier, proptest::sample::select(&OPERATORS[..]))
        .prop_map(|(priority, specifier, name)| format!("op({priority}, {specifier}, ({name}))"))
}

const PROGRAM: &str = "
    :- set_prolog_flag(double_quotes, string).
    misread(Operators, Term, Text) :-
        forall(member(Operator, Operators), catch(Operator, _, true)),
        member(Write-Whole, [quoted-Term, portray_clause-fact(Term), portray_clause-(head :- Term = 1, last(Term))]),
        with_output_to(string(Text), call(Write, Whole)),
        \\+ catch(( open_string(Text, In), read(In, Read), close(In), Read =@= Whole ), _, fail).
    quoted(Term) :- write_term(Term, [quoted(true), fullstop(true), nl(true)]).
";

#[test]
fn written_terms_read_back() {
    let cases = std::env::var("ANDORRA_TERMS").map_or(1500, |count| count.parse().unwrap());
    for dialect in [Dialect::Andorra, Dialect::Swi] {
        let mut engine = Engine::builder().dialect(dialect).build();
        engine.load("program", PROGRAM).unwrap();
        let (start, engine) = (engine.snapshot(), std::cell::RefCell::new(engine));
        let config = Config { cases, failure_persistence: None, ..Config::default() };
        let mut runner = TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
        let outcome = runner.run(&(proptest::collection::vec(operator(), 0..8), term()), |(operators, term)| {
            let mut engine = engine.borrow_mut();
            engine.restore(&start);
            let misread = engine.query(&format!("misread([{}], {term}, Text)", operators.join(","))).unwrap().next();
            prop_assert!(misread.is_none(), "{dialect:?}: {misread:?}");
            Ok(())
        });
        outcome.unwrap();
    }
}
