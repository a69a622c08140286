//! Guarded rules in Prolog files.
//!
//! The machine matches heads and guards itself. All else becomes clauses, so a body is analysed and
//! scheduled like any other. For an atom `p/1`:
//!
//! ```text
//! p(X) :- '$try p/1'(p(X), 0, 0).
//! '$try p/1'(Atom, Occurrence, Partner) :- '$rewrite'(N, Atom, Occurrence, Partner, Fired), '$fire p/1'(Fired).
//! '$fire p/1'([]).
//! '$fire p/1'(Tag(Variables...)) :- Body.       % and, if the atom is kept, '$try p/1' from where it was
//! ```

use std::ops::ControlFlow;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::chr::leading_comparisons;
use super::{Loaded, Loader};
use crate::diagnostic::{Diagnostic, Problem};
use crate::guard::{self, GuardFault, Operation, Part, Slot, Syntax};
use crate::machine::{Machine, datum_of};
use crate::program::{GuardedRule, Head, Key, Notation, Occurrence, Pattern, RuleAtom, is_protected};
use crate::syntax::{Operators, Place, Sentence, Variable, WriteOptions, write_term};
use crate::term::{Atom, Functor, Heap, Word, atoms};

/// How deep the patterns of a head may be, apart from their ground parts.
const MAX_DEPTH: usize = 500;

const OPERATORS: [(u16, &str, &str); 7] = [
    (1150, "fx", "rewrite"),
    (1150, "xfx", "@@"),
    (1100, "xfx", "\\"),
    (700, "xfx", "<. >. =<. >=. =:=. =\\=."),
    (500, "yfx", "+. -."),
    (400, "yfx", "*. /."),
    (1, "fx", "$"),
];

pub(super) fn define_operators(machine: &mut Machine) {
    machine.database.operators.define_all(&OPERATORS);
}

fn helper(verb: &str, key: Key, arity: usize) -> Functor {
    Functor::named(&format!("${verb} {}/{}", key.functor.name(), key.functor.arity()), arity)
}

/// The cells that hold the conjuncts of the term in `slot`.
pub(super) fn conjuncts(heap: &Heap, slot: usize) -> Vec<usize> {
    let (mut found, mut todo) = (Vec::new(), vec![slot]);
    while let Some(slot) = todo.pop() {
        match heap.matches::<2>(heap.at(slot), atoms::COMMA) {
            Some(_) => todo.extend(heap.slots(heap.deref(heap.at(slot))).rev()),
            None => found.push(slot),
        }
    }
    found
}

/// The cells of the two operands of the term in `slot`, if it is `name/2`.
pub(super) fn split(heap: &Heap, slot: usize, name: &str) -> Option<(usize, usize)> {
    let first =
        heap.matches::<2>(heap.at(slot), Atom::new(name)).map(|_| heap.slots(heap.deref(heap.at(slot))).start)?;
    Some((first, first + 1))
}

/// The variables of a rule, as slots. The nodes of its guard are heap cells.
struct Variables<'a> {
    heap: &'a mut Heap,
    slots: FxHashMap<Word, Slot>,
    /// The variable or the whole term that each slot stands for.
    words: Vec<Word>,
    is_too_deep: bool,
}

impl Variables<'_> {
    fn slot(&mut self, term: Word) -> Slot {
        *self.slots.entry(term).or_insert_with(|| {
            self.words.push(term);
            self.words.len() - 1
        })
    }

    /// `known` holds the slots that earlier patterns have taken.
    fn pattern(&mut self, term: Word, known: &mut Vec<Slot>, depth: usize) -> Pattern {
        let term = self.heap.deref(term);
        match self.heap.functor(term) {
            _ if !term.is_pointer() => Pattern::Constant(term),
            _ if term.is_var() && known.contains(&self.slot(term)) => Pattern::Repeats(self.slot(term)),
            _ if term.is_var() => {
                known.push(self.slot(term));
                Pattern::Takes(self.slot(term))
            }
            Some(functor) if self.heap.first_var(term).is_some() => {
                self.is_too_deep |= depth == MAX_DEPTH;
                let args = self.heap.slots(term).filter(|_| depth < MAX_DEPTH);
                Pattern::Compound(
                    functor,
                    args.map(|slot| self.pattern(self.heap.at(slot), known, depth + 1)).collect(),
                )
            }
            _ => Pattern::Ground(self.heap.store(term)),
        }
    }
}

impl Syntax for Variables<'_> {
    type Node = usize;

    fn part(&mut self, cell: usize, is_operand: bool) -> Part<usize> {
        let term = self.heap.deref(self.heap.at(cell));
        let Some(functor) = self.heap.functor(term).filter(|_| term.is_compound() || !is_operand) else {
            return datum_of(self.heap, term).map_or_else(|| Part::Context(self.slot(term)), Part::Constant);
        };
        let (name, args) = (functor.name(), self.heap.slots(term));
        if !is_operand && functor == Functor::named("is", 2) {
            let inputs = self.heap.variables(self.heap.arg(term, 1)).into_iter().map(|var| self.slot(var)).collect();
            // The whole goal stands for its expression, which may be a variable with a slot of its own.
            return Part::Evaluation(args.start, self.slot(term), inputs);
        }
        if is_operand && Operation::find(&name.name(), args.len() + 1).is_none() && self.heap.first_var(term).is_none()
        {
            return Part::Context(self.slot(term));
        }
        Part::Apply(name, args.collect(), None)
    }

    fn fresh_slot(&mut self) -> Slot {
        let var = self.heap.var();
        self.slot(var)
    }

    fn slots(&self) -> usize {
        self.words.len()
    }
}

/// The cells of the parts of a rule. Each head says whether it is removed.
pub(super) struct Layout {
    pub heads: Vec<(usize, bool)>,
    /// The positions of the heads that only ever serve as partners.
    pub passive: Vec<usize>,
    pub guard: Vec<usize>,
    /// A guard that is a Prolog goal.
    pub condition: Option<usize>,
    pub body: Option<usize>,
    /// Whether it is spelled as only a rule can be.
    pub is_marked: bool,
    pub name: Option<Atom>,
    pub notation: Notation,
}

impl Layout {
    fn of(heap: &Heap) -> Layout {
        let (head, body) = split(heap, 0, ":-").map_or((0, None), |(head, body)| (head, Some(body)));
        let unnamed = split(heap, head, "@@").map_or(head, |named| named.1);
        let (kept, removed) = split(heap, unnamed, "\\")
            .map_or((Vec::new(), unnamed), |(kept, removed)| (conjuncts(heap, kept), removed));
        // An atom that a rule would remove is tried there first, so a duplicate goes and not the original.
        let heads: Vec<_> = conjuncts(heap, removed)
            .into_iter()
            .map(|cell| (cell, true))
            .chain(kept.into_iter().map(|cell| (cell, false)))
            .collect();
        let (mut guard, body) = body
            .and_then(|body| split(heap, body, "|"))
            .map_or((Vec::new(), body), |(guard, body)| (conjuncts(heap, guard), Some(body)));
        guard.retain(|&cell| heap.deref(heap.at(cell)) != Word::TRUE);
        let name = split(heap, head, "@@").and_then(|named| heap.deref(heap.at(named.0)).as_atom());
        let is_marked = heads.len() > 1 || unnamed != head;
        Layout { is_marked, name, heads, passive: Vec::new(), guard, condition: None, body, notation: Notation::Rules }
    }

    /// Whether the body puts back every atom that the rule removes.
    fn restores_head(&self, heap: &mut Heap) -> bool {
        let mut goals = self.body.map_or(Vec::new(), |body| conjuncts(heap, body));
        self.heads.iter().filter(|head| head.1).all(|&(head, _)| {
            let same = goals.iter().position(|&goal| heap.identical(heap.at(head), heap.at(goal)));
            same.map(|index| goals.swap_remove(index)).is_some()
        })
    }
}

impl Loader<'_> {
    /// `:- rewrite Name/Arity, ...`
    pub(super) fn declare_atoms(&mut self, items: Word, offset: usize, notation: Notation) -> Loaded {
        let (module, mut keys) = (self.module(), Vec::new());
        self.on_machine(items, |machine, items| {
            for item in machine.vm.heap.operands(items, atoms::COMMA) {
                let key = machine.context().predicate_key(module, item)?;
                if is_protected(key.functor) || key.functor.arity() > crate::compile::MAX_ARITY {
                    return Err(machine.context().permission_error("modify", "static_procedure", item));
                }
                keys.push(key);
            }
            Ok(())
        })?;
        keys.into_iter().for_each(|key| self.declare_atom(key, offset, notation));
        Ok(())
    }

    fn declare_atom(&mut self, key: Key, offset: usize, notation: Notation) {
        let (retry, fire, database) = (helper("try", key, 3), helper("fire", key, 1), &mut self.machine.database);
        let number = *database.rules.by_key.entry(key).or_insert(database.rules.atoms.len());
        let atom = Arc::new(RuleAtom {
            key,
            notation,
            retry,
            fire,
            occurrences: Vec::new(),
            indexed: Vec::new(),
            is_scanned: false,
        });
        if number == database.rules.atoms.len() {
            database.rules.atoms.push_back(atom)
        } else {
            database.rules.atoms[number] = atom
        }
        [key.functor, retry, fire].into_iter().for_each(|functor| database.abolish(Key::new(key.module, functor)));
        database.mentions.coroutines = true;
        database.rules.has_chr |= notation == Notation::Chr;
        self.machine.recompile();

        let heap = &mut self.heap;
        let (args, state, fired) = (heap.vars(key.functor.arity()), heap.vars(3), heap.var());
        let goal = heap.compound(key.functor.name(), &args);
        let step = [
            heap.named(
                if notation == Notation::Chr { "$match_rule" } else { "$rewrite" },
                &[&[Word::count(number)], &state[..], &[fired]].concat(),
            ),
            heap.compound(fire.name(), &[fired]),
        ];
        let clauses = [
            (goal, heap.compound(retry.name(), &[goal, Word::int(0), Word::int(0)])),
            (heap.compound(retry.name(), &state), heap.compound(atoms::COMMA, &step)),
            (heap.compound(fire.name(), &[Word::NIL]), Word::TRUE),
        ];
        clauses.into_iter().for_each(|(head, body)| {
            self.add_generated(key.module, head, body, &Sentence { offset, ..Sentence::default() })
        });
    }

    fn atom_at(&self, cell: usize, notation: Notation) -> Option<usize> {
        let functor = self.heap.functor(self.heap.deref(self.heap.at(cell)))?;
        let rules = &self.machine.database.rules;
        rules
            .by_key
            .get(&Key::new(self.module(), functor))
            .copied()
            .filter(|&atom| rules.atoms[atom].notation == notation)
    }

    fn complain(&mut self, problem: Problem, cell: usize, sentence: &Sentence) {
        let place = self.place(sentence.offsets.of(cell).unwrap_or(sentence.offset));
        self.machine.loading.report(Diagnostic::error(problem, Some(place)));
    }

    /// Loads the sentence if it is a rule.
    pub(super) fn rule(&mut self, sentence: &mut Sentence) -> bool {
        if self.machine.database.rules.atoms.is_empty() {
            return false;
        }
        self.heap.cells[0] = sentence.term;
        self.add_rule(&Layout::of(&self.heap), sentence)
    }

    /// False if it is an ordinary clause after all.
    pub(super) fn add_rule(&mut self, layout: &Layout, sentence: &mut Sentence) -> bool {
        let atoms: Vec<Option<usize>> = layout.heads.iter().map(|head| self.atom_at(head.0, layout.notation)).collect();
        let declaration = if layout.notation == Notation::Chr { "chr_constraint" } else { "rewrite" };
        if !layout.is_marked && atoms[0].is_none() {
            return false;
        }
        for (&(cell, _), _) in layout.heads.iter().zip(&atoms).filter(|(_, atom)| atom.is_none()) {
            let functor = self.heap.functor(self.heap.deref(self.heap.at(cell)));
            let name = functor.map_or("this".into(), |functor| Key::new(atoms::USER, functor).to_string());
            self.complain(
                Problem::Rule(format!("{name} is in the head of a rule, and no `:- {declaration}` declares it")),
                cell,
                sentence,
            );
        }
        if let Some(atoms) = atoms.into_iter().collect::<Option<Vec<usize>>>() {
            if layout.notation == Notation::Rules {
                self.name_contexts(sentence);
            }
            self.compile_rule(layout, &atoms, sentence);
        }
        true
    }

    /// Puts a variable in place of each `$name`.
    fn name_contexts(&mut self, sentence: &mut Sentence) {
        let (dollar, mut found) = (Atom::new("$"), Vec::new());
        self.heap.walk::<()>(sentence.term, |term| {
            found.extend(
                self.heap
                    .slots(term)
                    .filter_map(|cell| Some((cell, self.heap.matches::<1>(self.heap.at(cell), dollar)?[0].as_atom()?))),
            );
            ControlFlow::Continue(())
        });
        for (cell, name) in found {
            let (name, variables) = (format!("${name}"), &mut sentence.variables);
            let index = variables.iter().position(|variable| variable.name == name).unwrap_or(variables.len());
            if index == variables.len() {
                variables.push(Variable { name, word: self.heap.var(), offset: sentence.offset, occurrences: 2 });
            }
            self.heap.cells[cell] = variables[index].word;
        }
    }

    fn compile_rule(&mut self, layout: &Layout, atoms: &[usize], sentence: &Sentence) {
        let body = layout.body.map_or(Word::TRUE, |cell| self.heap.deref(self.heap.at(cell)));
        let goals =
            layout.condition.map_or(body, |guard| self.heap.compound(atoms::COMMA, &[self.heap.at(guard), body]));
        let heads: Vec<Word> = layout.heads.iter().map(|head| self.heap.deref(self.heap.at(head.0))).collect();
        let mut variables =
            Variables { heap: &mut self.heap, slots: FxHashMap::default(), words: Vec::new(), is_too_deep: false };
        let mut in_head = Vec::new();
        heads.iter().for_each(|&head| _ = variables.pattern(head, &mut in_head, 0));
        let compiled = guard::compile(&mut variables, &layout.guard, |variables, slot| {
            in_head.contains(&slot) || !variables.words[slot].is_var()
        });
        let (words, is_too_deep) = (variables.words.clone(), variables.is_too_deep);
        let mut guard = match compiled {
            Ok(guard) if !is_too_deep && crate::analysis::is_well_formed(variables.heap, goals) => guard,
            Ok(_) => {
                return self.complain(
                    Problem::Rule("the head is too deep, or the body is not a goal".into()),
                    0,
                    sentence,
                );
            }
            Err(errors) => {
                return errors
                    .into_iter()
                    .for_each(|error| self.guard_error(error.fault, error.node, &words, sentence));
            }
        };

        let comparisons = leading_comparisons(&self.machine.database, variables.heap, layout, &words)
            .into_iter()
            .map(|(orders, sides)| (orders, sides.map(|side| variables.pattern(side, &mut in_head, 0))))
            .collect();
        let mut all: Vec<Slot> = (0..words.len()).collect();
        let terms = (0..words.len())
            .filter(|&slot| !words[slot].is_var())
            .map(|slot| (slot, variables.pattern(words[slot], &mut all, 0)))
            .collect();
        let passed: Vec<Slot> =
            variables.heap.variables(goals).iter().filter_map(|var| variables.slots.get(var).copied()).collect();
        let parameters: Vec<Word> = passed.iter().map(|&slot| words[slot]).collect();
        guard.names = slot_names(variables.heap, &self.machine.database.operators, &words, sentence);
        let (number, place) = (self.machine.database.rules.count, Place::new(&self.source, sentence.offset));
        let has_history = !guard.uniq.is_empty() || layout.notation == Notation::Chr;
        if self.machine.loading.is_checking && !has_history && layout.restores_head(variables.heap) {
            self.machine.loading.report(Diagnostic::endless_rule(place.clone()));
        }
        let propagates = layout.heads.iter().all(|head| !head.1);
        let rule =
            Arc::new(GuardedRule { number, name: layout.name, place, guard, terms, passed, propagates, comparisons });
        self.machine.database.rules.count += 1;
        let patterns: Vec<Vec<Head>> =
            (0..heads.len()).map(|active| join_order(&mut variables, layout, atoms, &heads, active)).collect();
        for (active, heads) in patterns.into_iter().enumerate().filter(|head| !layout.passive.contains(&head.0)) {
            let occurrence =
                Occurrence { rule: rule.clone(), heads, tag: Atom::new(&format!("$rule {} {active}", rule.number)) };
            self.add_occurrence(occurrence, &parameters, layout, sentence);
        }
    }

    fn guard_error(&mut self, fault: GuardFault, cell: usize, words: &[Word], sentence: &Sentence) {
        let problem = match fault {
            GuardFault::NotInLibrary(name, arity) => Problem::UnknownConstraint(format!("{name}/{arity}")),
            GuardFault::NotAConstraint => Problem::Rule("this cannot stand in a guard".into()),
            GuardFault::NeverKnown(slot) => {
                match sentence.variables.iter().find(|variable| variable.word == words[slot]) {
                    Some(variable) => Problem::NeverKnown(variable.name.clone()),
                    None if self.heap.variables(sentence.term).contains(&words[slot]) => {
                        Problem::NeverKnown("_".into())
                    }
                    None => return,
                }
            }
        };
        self.complain(problem, cell, sentence);
    }

    fn add_occurrence(&mut self, occurrence: Occurrence, parameters: &[Word], layout: &Layout, sentence: &Sentence) {
        let rules = &mut self.machine.database.rules;
        for head in &occurrence.heads[1..] {
            let RuleAtom { indexed, is_scanned, .. } = Arc::make_mut(&mut rules.atoms[head.atom]);
            *is_scanned |= head.lookup.is_none();
            indexed.extend(head.lookup.filter(|position| !indexed.contains(position)));
        }
        let (Head { atom: number, is_removed, .. }, tag) = (&occurrence.heads[0], occurrence.tag);
        let (number, is_kept) = (*number, !is_removed);
        Arc::make_mut(&mut rules.atoms[number]).occurrences.push(Arc::new(occurrence));
        let (atom, mut sentence) = (rules.atoms[number].clone(), sentence.clone());
        let state = self.heap.vars(if is_kept || atom.notation == Notation::Chr { 3 } else { 0 });
        let fired = self.heap.compound(tag, &[parameters, &state].concat());
        let head = self.heap.compound(atom.fire.name(), &[fired]);
        let first = self.heap.top();
        let body = match atom.notation {
            Notation::Chr => self.guarded_body(layout, (number, &atom), is_kept, &state),
            Notation::Rules => {
                let rest = if is_kept { self.heap.compound(atom.retry.name(), &state) } else { Word::TRUE };
                self.heap.compound(atoms::COMMA, &[layout.body.map_or(Word::TRUE, |cell| self.heap.at(cell)), rest])
            }
        };
        // The guard and the body keep their places in the new clause.
        for slot in first..self.heap.top() {
            let origin = [layout.condition, layout.body]
                .into_iter()
                .flatten()
                .find(|&cell| self.heap.at(cell) == self.heap.at(slot));
            origin.and_then(|cell| sentence.offsets.of(cell)).inspect(|&offset| sentence.offsets.note(slot, offset));
        }
        self.add_generated(atom.key.module, head, body, &sentence);
    }
}

/// What the text calls each slot: a variable by its name, and a whole term as it is written.
fn slot_names(heap: &Heap, operators: &Operators, words: &[Word], sentence: &Sentence) -> Vec<Option<String>> {
    let names = sentence.variables.iter().map(|variable| (variable.word, variable.name.clone())).collect();
    let options = WriteOptions { names, max_length: 200, ..WriteOptions::quoted() };
    let name = |word: &Word| match word.is_var() {
        true => options.names.get(word).cloned(),
        false => Some(write_term(heap, operators, *word, &options)),
    };
    words.iter().map(name).collect()
}

/// The heads, starting from the active one. A head that can be looked up goes before one that cannot.
fn join_order(
    variables: &mut Variables<'_>,
    layout: &Layout,
    atoms: &[usize],
    terms: &[Word],
    active: usize,
) -> Vec<Head> {
    let (mut known, mut heads, mut left) = (Vec::new(), Vec::new(), (0..terms.len()).collect::<Vec<_>>());
    let mut next = Some((active, None));
    while let Some((index, lookup)) = next {
        left.retain(|&other| other != index);
        let args = variables
            .heap
            .slots(terms[index])
            .map(|cell| variables.pattern(variables.heap.at(cell), &mut known, 1))
            .collect();
        heads.push(Head { position: index, atom: atoms[index], args, is_removed: layout.heads[index].1, lookup });
        let lookup = |index: usize| {
            let is_known = |var: &Word| variables.slots.get(var).is_some_and(|slot| known.contains(slot));
            let args = variables.heap.args(terms[index]).iter().map(|&arg| variables.heap.variables(arg));
            // An argument that shares a variable tells partners apart better than a constant does.
            args.enumerate()
                .filter(|(_, vars)| vars.iter().all(is_known))
                .min_by_key(|(_, vars)| vars.is_empty())
                .map(|found| found.0)
        };
        next = left.iter().map(|&index| (index, lookup(index))).min_by_key(|(_, lookup)| lookup.is_none());
    }
    heads
}
