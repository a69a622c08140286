//! The condition of a determinacy declaration, which replaces the candidate test.

use super::Blockers;
use crate::machine::stop::{Outcome, Stop};
use crate::machine::vm::Vm;
use crate::program::{Condition, Path, Side};
use crate::term::{Atom, Stored, Unifier, Word, atoms};

/// What testing a condition needs of the machine. A condition may hold any goal.
pub trait Prover {
    fn parts(&mut self) -> (&mut Vm, &mut Blockers);
    /// Calls a goal once, and leaves the registers as they were.
    fn prove(&mut self, goal: Word, module: Atom) -> Outcome;
}

/// What a path leads to.
enum Found {
    Term(Word),
    /// A variable at or before its end.
    Unbound(Word),
    /// It leaves a bound term.
    Outside,
}

/// Tests the condition on the call in the registers. If it does not hold, the blockers are the
/// variables whose binding could make it hold.
pub fn holds(condition: &Condition, prover: &mut impl Prover) -> Outcome {
    let mut lacking = Vec::new();
    let holds = test(condition, prover, &mut lacking)?;
    let blockers = prover.parts().1;
    blockers.0.clear();
    lacking.into_iter().for_each(|var| blockers.add(var));
    Ok(holds)
}

fn test(condition: &Condition, prover: &mut impl Prover, lacking: &mut Vec<Word>) -> Outcome {
    let vm = prover.parts().0;
    match condition {
        Condition::All(parts) => {
            for part in parts {
                if !test(part, prover, lacking)? {
                    return Ok(false);
                }
            }
            Ok(true)
        }
        Condition::Any(parts) => {
            let before = lacking.len();
            for part in parts {
                if test(part, prover, lacking)? {
                    lacking.truncate(before);
                    return Ok(true);
                }
            }
            Ok(false)
        }
        Condition::Instantiated(path) | Condition::Ground(path) => {
            let var = match follow(vm, path) {
                Found::Term(term) if matches!(condition, Condition::Ground(_)) => vm.heap.first_var(term),
                Found::Term(_) => None,
                Found::Unbound(var) => Some(var),
                Found::Outside => return Ok(false),
            };
            lacking.extend(var);
            Ok(var.is_none())
        }
        Condition::Unifies { sides, expected } => Ok(test_match(vm, sides, *expected, lacking)),
        Condition::Test(goal, module) => test_goal(goal, *module, prover, lacking),
    }
}

fn test_goal(goal: &Stored, module: Atom, prover: &mut impl Prover, lacking: &mut Vec<Word>) -> Result<bool, Stop> {
    let vm = prover.parts().0;
    let (head, goal) = instance(vm, goal);
    let (negation, inputs) = (vm.heap.compound(atoms::NOT_PROVABLE, &[goal]), vm.heap.variables(head));
    // An error here only means that the test lacks an input, or that the call must wait its turn.
    match prover.prove(negation, module) {
        Ok(false) => return Ok(true),
        Err(stop) if !stop.can_be_held() => return Err(stop),
        _ => {}
    }
    lacking.extend(prover.parts().0.heap.variables(goal).into_iter().filter(|var| inputs.contains(var)));
    Ok(false)
}

fn test_match(vm: &mut Vm, sides: &[Side; 2], expected: bool, lacking: &mut Vec<Word>) -> bool {
    let [left, right] = sides.each_ref().map(|side| match side {
        Side::At(path) => follow(vm, path),
        Side::Pattern(pattern) => Found::Term(instance(vm, pattern).1),
    });
    let unifier = match (left, right) {
        (Found::Unbound(var), _) | (_, Found::Unbound(var)) => {
            lacking.push(var);
            return false;
        }
        (Found::Term(left), Found::Term(right)) => vm.heap.unifier(left, right),
        _ => Unifier::Impossible,
    };
    let Unifier::Binds(bindings) = unifier else { return !expected };
    lacking.extend(bindings.into_iter().flat_map(|(var, value)| [var, value]).filter(|end| end.is_var() && !expected));
    expected
}

fn follow(vm: &Vm, path: &Path) -> Found {
    let mut term = vm.value(path.argument as u16);
    for &step in &path.steps {
        if term.is_var() {
            break;
        }
        let Some(&arg) = vm.heap.args(term).get(step) else { return Found::Outside };
        term = vm.heap.deref(arg);
    }
    if term.is_var() { Found::Unbound(term) } else { Found::Term(term) }
}

/// A copy of `Head-Term`, with the arguments of the call in the head.
fn instance(vm: &mut Vm, stored: &Stored) -> (Word, Word) {
    let pair = vm.heap.load(stored);
    let head = vm.heap.arg(pair, 0);
    for (slot, index) in vm.heap.slots(head).zip(0..) {
        vm.heap.unify(vm.heap.at(slot), vm.reg(index));
    }
    (head, vm.heap.arg(pair, 1))
}
