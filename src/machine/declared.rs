//! Calls to predicates with a determinacy declaration, which replaces the candidate test.

use super::run::Next;
use super::select::Unbound;
use super::waiting::{Kind, Record};
use super::{Machine, Stop};
use crate::analysis::VersionId;
use crate::compile::{PROCEED, Pc, Span};
use crate::program::{Condition, Path, Side};
use crate::term::{Stored, Unifier, Word, atoms};

/// What a path leads to.
enum Found {
    Term(Word),
    /// A variable at or before its end.
    Unbound(Word),
    /// It leaves a bound term.
    Outside,
}

/// The variables whose binding could make a condition true. With none, it never will be.
type Lacking = Vec<Word>;

impl Machine {
    pub(super) fn select_declared(&mut self, version: VersionId, pc: Pc) -> Next {
        if let Some(detour) = self.before_choice(version, pc) {
            return Ok(detour);
        }
        if self.may_branch(version) || self.is_declared_ready(version)? {
            return self.branch(version);
        }
        let record = self.suspend(Kind::Call, version.0, Span::arguments(self.linker.code[version].arity));
        self.watch_unbound(record, !0);
        Ok(PROCEED)
    }

    pub(super) fn wake_declared(&mut self, record: Record, version: VersionId) -> Result<Option<Pc>, Stop> {
        if !self.is_declared_ready(version)? {
            self.watch_unbound(record, !0);
            return Ok(None);
        }
        self.begin(record, true);
        self.branch(version).map(Some)
    }

    /// Tests the condition on the call in the registers, and leaves in `unbound` what it lacks.
    fn is_declared_ready(&mut self, version: VersionId) -> Result<bool, Stop> {
        let Some(condition) = self.linker.code[version].declared.clone() else { return Ok(true) };
        let Some(lacking) = self.lacks(&condition)? else { return Ok(true) };
        self.unbound = lacking.into_iter().map(Unbound::anywhere).collect();
        Ok(false)
    }

    /// `None` if the condition holds.
    pub(super) fn lacks(&mut self, condition: &Condition) -> Result<Option<Lacking>, Stop> {
        Ok(match condition {
            Condition::All(parts) => parts.iter().find_map(|part| self.lacks(part).transpose()).transpose()?,
            Condition::Any(parts) => {
                let each: Option<Vec<Lacking>> = parts.iter().map(|part| self.lacks(part)).collect::<Result<_, _>>()?;
                each.map(|each| each.concat())
            }
            Condition::Instantiated(path) | Condition::Ground(path) => match self.follow(path) {
                Found::Term(term) if matches!(condition, Condition::Ground(_)) => {
                    self.heap.first_var(term).map(|var| vec![var])
                }
                Found::Term(_) => None,
                Found::Unbound(var) => Some(vec![var]),
                Found::Outside => Some(Vec::new()),
            },
            Condition::Unifies { sides, expected } => self.lacks_match(sides, *expected),
            Condition::Test(goal, module) => {
                let (head, goal) = self.instance(goal);
                let negation = self.heap.compound(atoms::NOT_PROVABLE, &[goal]);
                let inputs = self.heap.variables(head);
                // An error here only means that the test lacks an input, or that the goal must wait its turn.
                match self.solve_once(negation, *module) {
                    Ok(false) => None,
                    Err(stop) if !stop.can_be_held() => return Err(stop),
                    _ => Some(self.heap.variables(goal).into_iter().filter(|var| inputs.contains(var)).collect()),
                }
            }
        })
    }

    fn lacks_match(&mut self, sides: &[Side; 2], expected: bool) -> Option<Lacking> {
        let [left, right] = sides.each_ref().map(|side| match side {
            Side::At(path) => self.follow(path),
            Side::Pattern(pattern) => Found::Term(self.instance(pattern).1),
        });
        let unifier = match (left, right) {
            (Found::Unbound(var), _) | (_, Found::Unbound(var)) => return Some(vec![var]),
            (Found::Term(left), Found::Term(right)) => self.heap.unifier(left, right),
            _ => Unifier::Impossible,
        };
        match unifier {
            Unifier::Impossible => expected.then(Vec::new),
            Unifier::Binds(_) if expected => None,
            Unifier::Binds(bindings) => {
                Some(bindings.into_iter().flat_map(|(var, value)| [var, value]).filter(|end| end.is_var()).collect())
            }
        }
    }

    fn follow(&self, path: &Path) -> Found {
        let mut term = self.heap.deref(self.regs[path.argument]);
        for &step in &path.steps {
            if term.is_var() {
                break;
            }
            let Some(&arg) = self.heap.args(term).get(step) else { return Found::Outside };
            term = self.heap.deref(arg);
        }
        if term.is_var() { Found::Unbound(term) } else { Found::Term(term) }
    }

    /// A copy of `Head-Term`, with the arguments of the call in the head.
    fn instance(&mut self, stored: &Stored) -> (Word, Word) {
        let pair = self.heap.load(stored);
        let head = self.heap.arg(pair, 0);
        for (slot, index) in self.heap.slots(head).zip(0..) {
            self.heap.unify(self.heap.at(slot), self.reg(index));
        }
        (head, self.heap.arg(pair, 1))
    }
}
