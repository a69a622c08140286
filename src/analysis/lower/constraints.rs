//! Arithmetic constraints, which are plain arithmetic whenever their inputs turn out to be integers.

use super::{Lowering, Piece, Setting};
use crate::domain::is_total;
use crate::term::{Atom, Word, atoms};

/// The most operations and operands in a constraint that gets a quick form.
const MAX_SIZE: usize = 32;

fn comparison(constraint: Atom) -> Option<&'static str> {
    Some(match constraint {
        atoms::FD_EQUAL => "=:=",
        atoms::FD_UNEQUAL => "=\\=",
        atoms::FD_LESS => "<",
        atoms::FD_GREATER => ">",
        atoms::FD_AT_MOST => "=<",
        atoms::FD_AT_LEAST => ">=",
        _ => return None,
    })
}

impl Lowering<'_> {
    /// `( Inputs are integers -> Arithmetic ; Post the constraint )`. A trace shows the constraint itself.
    pub(super) fn constraint(&mut self, goal: Word, name: Atom, setting: Setting) -> Option<Vec<Piece>> {
        let comparison = comparison(name).filter(|_| !self.analysis.keeps_text && self.is_plain(goal))?;
        let [left, right] = [0, 1].map(|index| self.heap.arg(goal, index));
        let is_result = |side: Word, other: Word| side.is_var() && !self.heap.variables(other).contains(&side);
        let assignment = [(left, right), (right, left)].into_iter().find(|&(side, other)| is_result(side, other));
        let (inputs, quick) = match assignment.filter(|_| name == atoms::FD_EQUAL) {
            Some((result, value)) => (self.heap.variables(value), self.assignment(result, value)),
            None => (self.heap.variables(goal), self.heap.named(comparison, &[left, right])),
        };
        inputs.iter().all(|&var| self.scope.known(var).is_some()).then_some(())?;
        let tests: Vec<Word> = inputs.into_iter().map(|var| self.heap.named("$is_integer", &[var])).collect();
        let whole = match tests.into_iter().reduce(|all, test| self.heap.compound(atoms::COMMA, &[all, test])) {
            None => quick,
            Some(tests) => {
                let branches = [self.heap.compound(atoms::ARROW, &[tests, quick]), self.heap.named("$post", &[goal])];
                self.heap.compound(atoms::SEMICOLON, &branches)
            }
        };
        Some(vec![Piece::Goal(whole, Setting { module: atoms::SYSTEM, ..setting })])
    }

    /// A variable that has been seen before may stand for an expression.
    fn assignment(&mut self, result: Word, value: Word) -> Word {
        if self.scope.known(result).is_none() {
            return self.heap.named("is", &[result, value]);
        }
        let integer = self.heap.var();
        let equation = self.heap.compound(atoms::FD_EQUAL, &[result, integer]);
        let goals = [self.heap.named("is", &[integer, value]), self.heap.named("$post", &[equation])];
        self.heap.compound(atoms::COMMA, &goals)
    }

    /// Whether both sides have the same value for `is/2`, whatever integers their variables are.
    fn is_plain(&self, constraint: Word) -> bool {
        let (heap, mut todo) = (&self.heap, self.heap.args(constraint).to_vec());
        for _ in 0..MAX_SIZE {
            let Some(term) = todo.pop().map(|term| heap.deref(term)) else { return true };
            if !term.is_var() && !term.is_int() && !is_total(heap, term) {
                break;
            }
            todo.extend(heap.args(term));
        }
        false
    }
}
