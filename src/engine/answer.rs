//! One answer of a query.

use std::fmt;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Term;
use super::json::{Json, JsonWriter};
use crate::syntax::{Operators, WriteOptions, variable_name, write_term};
use crate::term::Word;

/// The values of a query's variables, and the goals that still wait on them.
///
/// It is displayed as `X = 1, Y = f(a)`, or as `true` if it has nothing to say.
#[derive(Clone)]
pub struct Answer {
    bindings: Vec<(String, Term)>,
    waiting: Vec<Term>,
    /// All of the above, on their shared heap.
    whole: Term,
    operators: Operators,
}

impl Answer {
    /// `whole` is `[Values|Waiting]`.
    pub(super) fn new(names: Vec<String>, whole: &Term, operators: Operators) -> Answer {
        let items =
            |index| whole.heap.items(whole.heap.arg(whole.word, index)).0.into_iter().map(|item| whole.part(item));
        Answer {
            bindings: names.into_iter().zip(items(0)).collect(),
            waiting: items(1).collect(),
            whole: whole.clone(),
            operators,
        }
    }

    /// The value of the variable of this name.
    pub fn get(&self, name: &str) -> Option<&Term> {
        self.bindings.iter().find(|binding| binding.0 == name).map(|binding| &binding.1)
    }

    /// Each named variable of the query, with its value.
    pub fn bindings(&self) -> impl Iterator<Item = (&str, &Term)> {
        self.bindings.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// The goals that are still waiting, such as `dif(X, Y)`.
    pub fn waiting(&self) -> &[Term] {
        &self.waiting
    }

    /// What to call each unbound variable, and each cycle that a variable of the query stands for.
    fn names(&self) -> FxHashMap<Word, String> {
        let (heap, mut names) = (&self.whole.heap, FxHashMap::default());
        let mut bindings: Vec<_> = self.bindings.iter().collect();
        bindings.sort_by_key(|binding| binding.0.starts_with('_'));
        for (name, value) in bindings.into_iter().filter(|(_, value)| value.word.is_var() || value.word.is_compound()) {
            names.entry(value.word).or_insert_with(|| name.clone());
        }
        let unnamed: Vec<Word> =
            heap.variables(self.whole.word).into_iter().filter(|var| !names.contains_key(var)).collect();
        names.extend(unnamed.into_iter().zip(self.spare_names()));
        names
    }

    fn spare_names(&self) -> impl Iterator<Item = String> {
        (0..).map(|number| format!("_{}", variable_name(number))).filter(|name| self.get(name).is_none())
    }

    /// The subterms that are inside themselves and equal no value of a variable. Each comes with all that equal it.
    fn inner_cycles(&self) -> Vec<Vec<Word>> {
        let (heap, whole) = (&self.whole.heap, self.whole.word);
        if !heap.is_cyclic(whole) {
            return Vec::new();
        }
        let classes = heap.equality_classes(whole);
        let class = |term: Word| classes.get(&heap.deref(term)).copied();
        let named: FxHashSet<u64> = self.bindings.iter().filter_map(|binding| class(binding.1.word)).collect();
        let (mut is_open, mut found) = (FxHashMap::default(), Vec::new());
        let roots = self.shown().map(|binding| &binding.1).chain(&self.waiting);
        let mut todo: Vec<(Word, bool)> = roots.map(|root| (root.word, true)).collect();
        todo.reverse();
        while let Some((term, enters)) = todo.pop() {
            let Some(own) = class(term) else { continue };
            match is_open.get(&own) {
                _ if !enters => _ = is_open.insert(own, false),
                Some(true) if !named.contains(&own) && !found.contains(&own) => found.push(own),
                Some(_) => {}
                None => {
                    is_open.insert(own, true);
                    todo.push((term, false));
                    todo.extend(heap.args(heap.deref(term)).iter().rev().map(|&arg| (arg, true)));
                }
            }
        }
        found.into_iter().map(|own| classes.keys().copied().filter(|term| classes[term] == own).collect()).collect()
    }

    /// As it is displayed, with each value cut after about `length` bytes.
    pub fn abridged(&self, length: usize) -> String {
        let (names, cycles) = (self.names(), self.inner_cycles());
        let taken: FxHashSet<&String> = names.values().collect();
        let cycles: Vec<(String, Vec<Word>)> =
            self.spare_names().filter(|name| !taken.contains(name)).zip(cycles).collect();
        let stand_ins =
            cycles.iter().flat_map(|(name, terms)| terms.iter().map(|&term| (term, name.clone()))).collect();
        let mut options =
            WriteOptions { names, stand_ins, priority: Some(699), max_length: length, ..WriteOptions::quoted() };
        let write = |term: Word, options: &WriteOptions| write_term(&self.whole.heap, &self.operators, term, options);
        let mut parts = Vec::new();
        for (name, value) in self.shown() {
            match write(value.word, &options) {
                text if !value.word.is_var() => parts.push(format!("{name} = {text}")),
                first if first != *name => parts.push(format!("{first} = {name}")),
                _ => {}
            }
        }
        options.spells_root = true;
        parts.extend(cycles.iter().map(|(name, terms)| format!("{name} = {}", write(terms[0], &options))));
        options.priority = Some(999);
        parts.extend(self.waiting.iter().map(|goal| write(goal.word, &options)));
        if parts.is_empty() { "true".into() } else { parts.join(", ") }
    }

    pub(super) fn shown(&self) -> impl Iterator<Item = &(String, Term)> {
        self.bindings.iter().filter(|binding| !binding.0.starts_with('_'))
    }

    /// One line of JSON: an object from names to values, with any waiting goals under `"$waiting"`.
    ///
    /// A number is a number, an atom a string and a list an array. Anything else is an object:
    /// `{"functor":"f","args":[...]}`, `{"var":"X"}`, `{"string":"..."}`, or `{"text":"..."}` for
    /// what JSON has no form for.
    pub fn to_json(&self) -> String {
        self.json(false)
    }

    /// The same, with an integer beyond 2⁵³ as `{"integer":"..."}`, since many readers of JSON would round it.
    pub fn to_exact_json(&self) -> String {
        self.json(true)
    }

    fn json(&self, wraps_large_integers: bool) -> String {
        let options = WriteOptions { names: self.names(), ..WriteOptions::quoted() };
        let writer = JsonWriter { heap: &self.whole.heap, operators: &self.operators, options, wraps_large_integers };
        let mut members: Vec<_> = self.shown().map(|(name, term)| (name.clone(), writer.value(term.word))).collect();
        if !self.waiting.is_empty() {
            members.push((
                "$waiting".into(),
                Json::Array(self.waiting.iter().map(|goal| writer.value(goal.word)).collect()),
            ));
        }
        writer.write(Json::Object(members))
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.abridged(usize::MAX))
    }
}

impl fmt::Debug for Answer {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}
