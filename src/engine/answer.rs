//! One answer of a query.

use std::fmt;

use rustc_hash::FxHashMap;

use super::{Term, json};
use crate::syntax::{Operators, WriteOptions, write_term};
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
        let spellings = (0..).map(|n: usize| {
            format!(
                "_{}{}",
                char::from(b'A' + (n % 26) as u8),
                if n < 26 { String::new() } else { (n / 26).to_string() }
            )
        });
        let unnamed: Vec<Word> =
            heap.variables(self.whole.word).into_iter().filter(|var| !names.contains_key(var)).collect();
        names.extend(unnamed.into_iter().zip(spellings.filter(|spelling| self.get(spelling).is_none())));
        names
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
        let options = WriteOptions { names: self.names(), ..WriteOptions::quoted() };
        let value = |term: &Term| json::write(&term.heap, &self.operators, term.word, &options);
        let mut members: Vec<String> =
            self.shown().map(|(name, term)| format!("{}:{}", json::string(name), value(term))).collect();
        if !self.waiting.is_empty() {
            members.push(format!("\"$waiting\":[{}]", self.waiting.iter().map(value).collect::<Vec<_>>().join(",")));
        }
        format!("{{{}}}", members.join(","))
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut options = WriteOptions { names: self.names(), priority: Some(699), ..WriteOptions::quoted() };
        let write = |term: &Term, options: &WriteOptions| write_term(&term.heap, &self.operators, term.word, options);
        let mut parts = Vec::new();
        for (name, value) in self.shown() {
            match write(value, &options) {
                text if !value.word.is_var() => parts.push(format!("{name} = {text}")),
                first if first != *name => parts.push(format!("{first} = {name}")),
                _ => {}
            }
        }
        options.priority = Some(999);
        parts.extend(self.waiting.iter().map(|goal| write(goal, &options)));
        out.write_str(&if parts.is_empty() { "true".into() } else { parts.join(", ") })
    }
}

impl fmt::Debug for Answer {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}
