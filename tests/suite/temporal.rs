//! Checking formulas of linear temporal logic.

use andorra::{Process, Verdict};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use crate::support::{andorra, andorra_in, folder_with, snapshot};

#[derive(Clone, Debug)]
enum Formula {
    Leaf(&'static str),
    Unary(&'static str, Box<Formula>),
    Binary(Box<Formula>, &'static str, Box<Formula>),
}

/// Whether `p` and `q` hold, and the successors.
type State = (bool, bool, Vec<usize>);

/// A path whose last state is followed by the one at `cycle`.
struct Lasso<'a> {
    model: &'a [State],
    path: &'a [usize],
    cycle: usize,
}

impl Formula {
    fn text(&self) -> String {
        match self {
            Formula::Leaf(name) => name.to_string(),
            Formula::Unary(sign, operand) => format!("{sign} {}", operand.text()),
            Formula::Binary(left, sign, right) => format!("({} {sign} {})", left.text(), right.text()),
        }
    }
}

impl Lasso<'_> {
    fn next(&self, at: usize) -> usize {
        if at + 1 < self.path.len() { at + 1 } else { self.cycle }
    }

    /// Whether a formula holds from each position on, straight from its definition.
    fn truths(&self, formula: &Formula) -> Vec<bool> {
        let future = |at| std::iter::successors(Some(at), |&at| Some(self.next(at))).take(self.path.len());
        let (sign, left, right) = match formula {
            Formula::Leaf(name) => (*name, Vec::new(), Vec::new()),
            Formula::Unary(sign, operand) => (*sign, Vec::new(), self.truths(operand)),
            Formula::Binary(left, sign, right) => (*sign, self.truths(left), self.truths(right)),
        };
        let holds = |at: usize| match sign {
            "p" => self.model[self.path[at]].0,
            "q" => self.model[self.path[at]].1,
            "!" => !right[at],
            "X" => right[self.next(at)],
            "[]" => future(at).all(|at| right[at]),
            "<>" => future(at).any(|at| right[at]),
            "U" => future(at).find(|&at| right[at] || !left[at]).is_some_and(|at| right[at]),
            "&&" => left[at] && right[at],
            "||" => left[at] || right[at],
            "->" => !left[at] || right[at],
            "<->" => left[at] == right[at],
            constant => constant == "true",
        };
        (0..self.path.len()).map(holds).collect()
    }
}

fn follows(model: &[State], from: usize, to: usize) -> bool {
    model[from].2.contains(&to) || model[from].2.is_empty() && from == to
}

/// Whether the formula holds on every lasso of up to seven states that starts with `path`.
fn holds_on_short_lassos(model: &[State], formula: &Formula, path: &[usize]) -> bool {
    let last = path[path.len() - 1];
    let mut cycles = (0..path.len()).filter(|&cycle| follows(model, last, path[cycle]));
    let mut longer = model[last].2.iter().filter(|_| path.len() < 7).map(|&next| [path, &[next]].concat());
    cycles.all(|cycle| Lasso { model, path, cycle }.truths(formula)[0])
        && longer.all(|path| holds_on_short_lassos(model, formula, &path))
}

fn formula() -> impl Strategy<Value = Formula> {
    select(&["p", "p", "p", "q", "q", "q", "true", "false"][..]).prop_map(Formula::Leaf).prop_recursive(
        5,
        24,
        2,
        |inner| {
            prop_oneof![
                (select(&["!", "X", "[]", "<>", "[]", "<>"][..]), inner.clone())
                    .prop_map(|(sign, operand)| Formula::Unary(sign, operand.into())),
                (inner.clone(), select(&["U", "U", "&&", "||", "->", "<->"][..]), inner)
                    .prop_map(|(left, sign, right)| Formula::Binary(left.into(), sign, right.into())),
            ]
        },
    )
}

fn model() -> impl Strategy<Value = Vec<State>> {
    (1..6usize).prop_flat_map(|size| vec((any::<bool>(), any::<bool>(), vec(0..size, 0..3)), size))
}

fn process(model: &[State]) -> Process {
    let state = |number: usize| format!("s({number}, {}, {})", model[number].0, model[number].1);
    let steps = (0..model.len()).flat_map(|from| model[from].2.iter().map(move |&to| (from, to)));
    let rules: String = steps.map(|(from, to)| format!("{} :- {}.\n", state(from), state(to))).collect();
    Process::from_source(&format!("{}.\n{rules}", state(0))).unwrap()
}

proptest! {
    #![proptest_config(Config { cases: 4000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_verdict_agrees_with_the_paths_of_its_model(model in model(), formula in formula()) {
        let propositions = ["p = s(N, true, Q)", "q = s(N, P, true)"];
        match process(&model).verify(&formula.text(), &propositions, |_| {}).unwrap().0 {
            Verdict::Fails(found) => {
                let path: Vec<usize> = found.states().map(|state| state[2..3].parse().unwrap()).collect();
                let lasso = Lasso { model: &model, path: &path, cycle: found.cycle_start().unwrap() };
                let is_path = path[0] == 0 && (0..path.len()).all(|at| follows(&model, path[at], path[lasso.next(at)]));
                prop_assert!(is_path && !lasso.truths(&formula)[0], "{}\n{}", formula.text(), found);
            }
            verdict => prop_assert!(
                matches!(verdict, Verdict::Holds) && holds_on_short_lassos(&model, &formula, &[0]),
                "{}", formula.text()
            ),
        }
    }
}

const LAMP: &str = "lamp(new).\nfit @@ lamp(new) :- lamp(off).\nup @@ lamp(off) :- lamp(on).\n\
                    down @@ lamp(on) :- lamp(off).\nblow @@ lamp(on) :- lamp('<b>\"dead').\n";
const COUNTER: &str = "n(0). n(N) :- M = N + 1 | n(M).";

#[test]
fn a_counterexample_is_printed_drawn_and_traced() {
    let folder = folder_with(&[("lamp.lmn", LAMP)]);
    let check = |formula: &str| {
        let args =
            ["explore", "lamp.lmn", "--prop", "on = lamp(on)", "--dot", "a.dot", "--trace-html", "a.html", "--ltl"];
        let outcome = andorra_in(folder.path(), &[&args[..], &[formula]].concat(), "");
        outcome.shown() + &std::fs::read_to_string(folder.path().join("a.dot")).unwrap()
    };
    snapshot("temporal__counterexamples", &(check("<> [] !on") + &check("[] <> on")));
    let page = std::fs::read_to_string(folder.path().join("a.html")).unwrap();
    assert!(page.contains("blow") && page.contains("dead") && !page.contains("<b>\"dead"));
}

#[test]
fn operators_bind_as_in_spin() {
    let lamp = Process::from_source(LAMP).unwrap();
    let holds = |formula| matches!(lamp.verify(formula, &["on = lamp(on)"], |_| {}).unwrap().0, Verdict::Holds);
    assert!(["true || true && false", "false -> false -> false", "!on U on", "[] on -> false"].into_iter().all(holds));
    assert!(!["true || true -> false", "on && true U on"].into_iter().any(holds));
}

#[test]
fn a_violation_is_found_among_endless_states() {
    let counter = Process::from_source(COUNTER).unwrap();
    let Verdict::Fails(path) = counter.verify("[] small", &["small = n(N) :- N < 2"], |_| {}).unwrap().0 else {
        panic!()
    };
    assert_eq!((path.states().collect::<Vec<_>>(), path.cycle_start()), (vec!["n(0).", "n(1).", "n(2)."], None));
}

#[test]
fn a_limit_gives_no_verdict() {
    for limit in [["--max-steps", "50"], ["--max-memory", "1M"], ["--timeout", "0.1"]] {
        let args = ["explore", "n.lmn", "--ltl", "[] natural", "--prop", "natural = n(N) :- N >= 0"];
        let outcome = andorra(&[("n.lmn", COUNTER)], &[&args[..], &limit].concat(), "");
        assert_eq!((outcome.status, outcome.stdout.lines().next()), (Some(2), Some("no verdict")), "{limit:?}");
    }
}

#[test]
fn mistakes_are_pointed_at() {
    let mistakes = [
        ("[] (on -> <> of)", "on = lamp(on)"),
        ("[] (on", "on = lamp(on)"),
        ("on & on", "on = lamp(on)"),
        ("on", "lamp(on)"),
        ("X", "X = lamp(on)"),
        ("on", "on = lamp(on"),
        ("on", "on = lamp(N) :- M > 1"),
        ("on", "on = lamp(N) :- int(N) | lamp(N)"),
    ];
    let shown = mistakes.map(|(formula, proposition)| {
        andorra(&[("lamp.lmn", LAMP)], &["explore", "lamp.lmn", "--ltl", formula, "--prop", proposition], "").shown()
    });
    snapshot("message__temporal", &shown.join("\n"));
    let lamp = Process::from_source(LAMP).unwrap();
    for huge in ["!".repeat(1000), "(".repeat(100_000), "X ".repeat(100)] {
        let error = lamp.verify(&(huge + "true"), &[""; 0], |_| {}).unwrap_err();
        assert!(error.to_string().contains("too large"));
    }
}
