//! The condition of a determinacy declaration, which replaces the candidate test.

use smallvec::SmallVec;

use super::{Blocker, Blockers, sifter};
use crate::arith::{Calculator, Fault};
use crate::machine::agenda::Places;
use crate::machine::stop::{Outcome, Stop};
use crate::machine::vm::Vm;
use crate::program::{Check, Condition, Operand, Path, Side};
use crate::term::{Atom, Stored, Unifier, Word, atoms};

/// What testing a condition needs of the machine. A condition may hold any goal.
pub trait Prover {
    fn parts(&mut self) -> (&mut Vm, &mut Blockers, &mut Calculator);
    /// Calls a goal once, and leaves the registers as they were.
    fn prove(&mut self, goal: Word, module: Atom) -> Outcome;
}

/// The variables whose binding could make a condition hold.
type Lacking = SmallVec<[Word; 8]>;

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
pub fn holds(condition: &Condition, arity: usize, prover: &mut impl Prover) -> Outcome {
    let mut lacking = Lacking::new();
    let holds = test(condition, prover, &mut lacking)?;
    let (vm, blockers, _) = prover.parts();
    blockers.0.clear();
    for &var in &lacking {
        let place = (0..arity).find(|&position| vm.value(position as u16) == var).map(Places::of);
        blockers.0.push(Blocker { var, relevant: !0, place: place.unwrap_or_default(), switch: None });
    }
    Ok(holds)
}

fn test(condition: &Condition, prover: &mut impl Prover, lacking: &mut Lacking) -> Outcome {
    let (vm, _, calculator) = prover.parts();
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
        Condition::Test(_, _, Some(check)) => Ok(test_check(vm, calculator, check, lacking)),
        Condition::Test(goal, module, None) => test_goal(goal, *module, prover, lacking),
    }
}

fn test_check(vm: &mut Vm, calculator: &mut Calculator, check: &Check, lacking: &mut Lacking) -> bool {
    let (holds, blocker) = match check {
        &Check::Type(argument, kinds) => {
            let term = vm.value(argument as u16);
            (vm.heap.kind(term) & kinds != 0, [term, Word::NIL])
        }
        Check::Order(operands, orders) => {
            let [left, right] = operands.map(|operand| match operand {
                Operand::Argument(argument) => vm.value(argument as u16),
                Operand::Constant(constant) => constant,
            });
            let (left, right) = vm.heap.first_difference(left, right);
            (orders.accept(vm.heap.compare(left, right)), [left, right])
        }
        Check::Arithmetic(sides, orders) => {
            let (heap, regs) = vm.split();
            match sifter::order(sides, calculator, heap, regs) {
                Ok(order) => return orders.accept_numbers(order),
                Err(Fault::Unbound(var)) => (false, [var, Word::NIL]),
                Err(_) => return false,
            }
        }
    };
    lacking.extend(blocker.into_iter().filter(|end| end.is_var() && !holds));
    holds
}

fn test_goal(goal: &Stored, module: Atom, prover: &mut impl Prover, lacking: &mut Lacking) -> Result<bool, Stop> {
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

fn test_match(vm: &mut Vm, sides: &[Side; 2], expected: bool, lacking: &mut Lacking) -> bool {
    if let [Side::At(path), Side::Root(key)] | [Side::Root(key), Side::At(path)] = sides {
        match follow(vm, path) {
            Found::Unbound(var) => lacking.push(var),
            Found::Outside => return !expected,

            Found::Term(term) => return (vm.heap.key(term) == *key) == expected,
        }
        return false;
    }
    let [left, right] = sides.each_ref().map(|side| match side {
        &Side::Root(key) => Found::Term(vm.heap.most_general(key)),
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
