//! Looks for a call that meets a declaration's condition and still has two candidates.
//!
//! It starts from the most general call and binds only what the condition lacks, to terms that the
//! clauses mention. Smaller calls are tried first. Finding none is evidence, and not a proof.

use std::ops::ControlFlow;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::analysis::VersionId;
use crate::machine::{Machine, Preview};
use crate::program::{Clause, Condition, Key, Side};
use crate::term::{Number, Stored, Word};

/// How many calls are tried, and how many bindings one may take.
const MAX_CALLS: usize = 20_000;
const MAX_BINDINGS: usize = 64;

pub struct Witness {
    pub call: String,
    pub clauses: [Arc<Clause>; 2],
    /// Whether both can succeed, whatever the rest of their bodies does.
    pub is_certain: bool,
}

struct Search<'a> {
    machine: &'a mut Machine,
    version: VersionId,
    clauses: Vec<Arc<Clause>>,
    condition: &'a Condition,
    call: Word,
    /// The terms to bind a variable to. The first `plain` serve one that no clause cares about.
    values: Vec<Stored>,
    plain: usize,
    calls: usize,
    is_cut_short: bool,
    found: Option<Witness>,
}

pub fn find_witness(machine: &mut Machine, key: Key, condition: &Condition) -> Option<Witness> {
    let (version, clauses) = (machine.compiled(key), machine.database.predicate(key)?.clauses().collect());
    let args = machine.vm.heap.vars(key.functor.arity());
    let call = machine.vm.heap.compound(key.functor.name(), &args);
    let (values, found) = (Vec::new(), None);
    let mut search =
        Search { machine, version, clauses, condition, call, values, plain: 0, calls: 0, is_cut_short: true, found };
    search.gather_values();
    for bindings in 0..MAX_BINDINGS {
        if !std::mem::take(&mut search.is_cut_short) || search.refine(bindings).is_break() {
            break;
        }
    }
    search.found
}

impl Search<'_> {
    fn gather_values(&mut self) {
        let heap = &mut self.machine.vm.heap;
        let mut terms = vec![Word::int(0)];
        mentioned(heap, self.condition, &mut terms);
        self.add_values(terms);
        self.plain = self.values.len();

        let heap = &mut self.machine.vm.heap;
        let mut terms = vec![Word::int(1), "a".into(), heap.number(&Number::Float(0.5)), heap.named("f", &[Word::NIL])];
        for clause in &self.clauses {
            let (head, body) = clause.load(heap);
            terms.extend(heap.args(head));
            terms.extend(
                heap.operands(body, crate::term::atoms::COMMA).into_iter().flat_map(|goal| heap.args(goal).to_vec()),
            );
        }
        self.add_values(terms);
    }

    /// Adds the root of every subterm, and the neighbours of every integer.
    fn add_values(&mut self, mut terms: Vec<Word>) {
        let (heap, mut seen): (_, FxHashSet<Stored>) =
            (&mut self.machine.vm.heap, self.values.iter().cloned().collect());
        let mut next = 0;
        while let Some(term) = terms.get(next).map(|&term| heap.deref(term)) {
            next += 1;
            terms.extend(heap.args(term));
            let roots = match (heap.functor(term), term.as_int()) {
                _ if term.is_var() => Vec::new(),
                (_, Some(value)) if self.plain > 0 => {
                    [0, 1, -1].into_iter().filter_map(|step| Word::try_int(value + step)).collect()
                }
                (Some(functor), _) => {
                    let args = heap.vars(functor.arity());
                    vec![heap.compound(functor.name(), &args)]
                }
                _ => vec![term],
            };
            self.values.extend(roots.into_iter().map(|root| heap.store(root)).filter(|root| seen.insert(root.clone())));
        }
    }

    fn refine(&mut self, bindings: usize) -> ControlFlow<()> {
        self.calls += 1;
        let preview = self.machine.preview(self.version, &self.clauses, self.call);
        if self.calls > MAX_CALLS + self.values.len() {
            return ControlFlow::Break(());
        } else if preview.candidates.len() < 2 || preview.raises {
            return ControlFlow::Continue(());
        }
        let Some(mut lacking) = self.machine.lacking(self.condition, self.call) else { return self.keep(&preview) };
        lacking.retain(|var| self.machine.vm.heap.variables(self.call).contains(var));
        lacking.sort_unstable();
        lacking.dedup();
        self.is_cut_short |= bindings == 0 && !lacking.is_empty();
        for var in lacking.into_iter().filter(|_| bindings > 0) {
            for index in 0..if preview.watched.contains(&var) { self.values.len() } else { self.plain } {
                let mark = self.machine.mark();
                let value = self.machine.vm.heap.load(&self.values[index]);
                self.machine.vm.heap.bind(var, value);
                let flow = self.refine(bindings - 1);
                self.machine.release(mark);
                flow?;
            }
        }
        ControlFlow::Continue(())
    }

    /// The search goes on until it has a call whose two candidates are certain.
    fn keep(&mut self, preview: &Preview) -> ControlFlow<()> {
        let certain: Vec<_> = preview.candidates.iter().filter(|candidate| candidate.is_certain).collect();
        let is_certain = certain.len() > 1;
        if is_certain || self.found.is_none() {
            let clauses =
                [0, 1].map(|index| if is_certain { certain[index] } else { &preview.candidates[index] }.clause.clone());
            let names = self.machine.vm.heap.variables(self.call).into_iter().map(|var| (var, "_".into())).collect();
            self.found = Some(Witness { call: self.machine.abridged(self.call, names), clauses, is_certain });
        }
        if is_certain { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

/// The terms that a variable may have to be, to meet a condition.
fn mentioned(heap: &mut crate::term::Heap, condition: &Condition, terms: &mut Vec<Word>) {
    let mut paths = Vec::new();
    match condition {
        Condition::All(parts) | Condition::Any(parts) => parts.iter().for_each(|part| mentioned(heap, part, terms)),
        Condition::Instantiated(path) | Condition::Ground(path) => paths.push(path),
        Condition::Unifies { sides, .. } => {
            terms.push(Word::int(1));
            for side in sides {
                match side {
                    Side::At(path) => paths.push(path),
                    &Side::Root(key) => terms.push(heap.most_general(key)),
                    Side::Pattern(pair) => terms.push({
                        let pair = heap.load(pair);
                        heap.arg(pair, 1)
                    }),
                }
            }
        }
        Condition::Test(pair, ..) => {
            let pair = heap.load(pair);
            terms.extend([Word::int(1), Word::int(-1), "a".into(), heap.named("f", &[Word::int(0)])]);
            for operand in heap.args(heap.arg(pair, 1)).iter().map(|&arg| heap.deref(arg)) {
                let near = |value| [1, -1].into_iter().filter_map(move |step| Word::try_int(value + step));
                terms.extend(operand.as_int().into_iter().flat_map(near).chain([operand]));
            }
        }
    }
    for &step in paths.into_iter().flat_map(|path| &path.steps).filter(|&&step| step < 64) {
        let args = heap.vars(step + 1);
        terms.push(heap.named("f", &args));
    }
}
