//! Reading the arguments of built-ins, with the ISO error for each way that they can be wrong.

use super::Context;
use crate::machine::stop::Stop;
use crate::program::Key;
use crate::term::{Atom, Functor, ListEnd, Name, Number, Tag, View, Word, atoms};

impl Context<'_> {
    /// An instantiation error if `term` is unbound, and otherwise a type error.
    pub fn expected(&mut self, kind: &str, term: Word) -> Stop {
        if term.is_var() { Stop::Wait(term) } else { self.type_error(kind, term) }
    }

    pub fn atom(&mut self, term: Word) -> Result<Atom, Stop> {
        term.as_atom().ok_or_else(|| self.expected("atom", term))
    }

    pub fn callable(&mut self, term: Word) -> Result<Functor, Stop> {
        self.heap.functor(term).ok_or_else(|| self.expected("callable", term))
    }

    pub fn whole_number(&mut self, term: Word) -> Result<Number, Stop> {
        self.heap.as_number(term).filter(|number| !number.is_float()).ok_or_else(|| self.expected("integer", term))
    }

    /// An integer that counts or indexes something. A huge one is as good as the largest small one.
    #[inline]
    pub fn integer(&mut self, term: Word) -> Result<i64, Stop> {
        if let Some(value) = term.as_int() {
            return Ok(value);
        }
        Ok(match self.whole_number(term)? {
            Number::Int(value) => value,
            huge if huge.is_negative() => i64::MIN,
            _ => i64::MAX,
        })
    }

    pub fn natural(&mut self, term: Word) -> Result<usize, Stop> {
        usize::try_from(self.integer(term)?).map_err(|_| self.domain_error("not_less_than_zero", term))
    }

    /// Checks an output that is already bound.
    pub fn check_output<T>(&mut self, term: Word, read: fn(&mut Self, Word) -> Result<T, Stop>) -> Result<(), Stop> {
        if term.is_var() { Ok(()) } else { read(self, term).map(drop).map_err(Stop::of_output) }
    }

    pub fn list(&mut self, term: Word) -> Result<Vec<Word>, Stop> {
        match self.heap.items(term) {
            (items, ListEnd::Nil) => {
                // Whoever asks for the items goes on to build about as much again.
                self.reserve(2 * size_of_val(&items[..]))?;
                Ok(items)
            }
            (_, ListEnd::Open(tail)) => Err(Stop::Wait(tail)),
            (_, ListEnd::Improper) => Err(self.type_error("list", term)),
        }
    }

    pub fn partial_list(&mut self, term: Word) -> Result<(), Stop> {
        if self.heap.each_item(term, drop) == ListEnd::Improper { Err(self.type_error("list", term)) } else { Ok(()) }
    }

    pub fn character(&mut self, term: Word) -> Result<char, Stop> {
        term.as_atom().and_then(Atom::as_char).ok_or_else(|| self.expected("character", term))
    }

    pub fn code(&mut self, term: Word) -> Result<char, Stop> {
        let code = u32::try_from(self.integer(term)?).ok();
        code.and_then(char::from_u32).ok_or_else(|| self.representation_error("character_code"))
    }

    /// The text of an atom, a number or a string.
    pub fn atomic_text(&mut self, term: Word) -> Result<String, Stop> {
        let text = match self.heap.view(term) {
            View::Atom(name) => name.with_name(str::to_owned),
            View::Number(number) => number.to_string(),
            View::String(text) => text,
            _ => return Err(self.expected("atom", term)),
        };
        self.heap.walked.add(text.len() / size_of::<Word>());
        Ok(text)
    }

    /// The text of a list, each of whose items is read by `read`.
    pub fn list_text(&mut self, term: Word, read: fn(&mut Self, Word) -> Result<char, Stop>) -> Result<String, Stop> {
        if let Some(text) = self.heap.as_string(term) {
            return Ok(text);
        }
        let mut length = 0;
        if self.heap.each_item(term, |_| length += 1) != ListEnd::Nil {
            self.list(term)?;
        }
        self.reserve(2 * length)?;
        let (mut text, mut rest) = (String::with_capacity(length), self.heap.deref(term));
        while rest != Word::NIL {
            text.push(read(self, self.heap.arg(rest, 0))?);
            rest = self.heap.arg(rest, 1);
        }
        Ok(text)
    }

    pub fn code_or_character(&mut self, term: Word) -> Result<char, Stop> {
        if term.is_int() { self.code(term) } else { self.character(term) }
    }

    /// Text in any form. `[]` is the empty text, since that is how `""` is read.
    pub fn text(&mut self, term: Word) -> Result<String, Stop> {
        if term == Word::NIL || term.tag() == Tag::List {
            self.list_text(term, Self::code_or_character)
        } else {
            self.atomic_text(term)
        }
    }

    /// A text, or segments joined by `/`.
    pub fn file_name(&mut self, term: Word) -> Result<String, Stop> {
        let mut segments = Vec::new();
        for segment in self.heap.operands(term, atoms::SLASH) {
            segments.push(match self.text(segment) {
                Err(Stop::Error(_)) => return Err(self.domain_error("source_sink", term)),
                _ if self.heap.is_number(segment) => return Err(self.domain_error("source_sink", term)),
                text => text?,
            });
        }
        Ok(segments.join("/"))
    }

    pub fn open_error(&mut self, error: &std::io::Error, file: Word) -> Stop {
        match error.kind() {
            std::io::ErrorKind::NotFound => self.existence_error("source_sink", file),
            _ => self.permission_error("open", "source_sink", file),
        }
    }

    /// `Name/Arity` or `Name//Arity`, with or without a module.
    pub fn predicate_key(&mut self, module: Atom, term: Word) -> Result<Key, Stop> {
        let (module, term) = self.heap.unqualified(module, term);
        let parts = [(atoms::SLASH, 0), (atoms::TWO_SLASHES, 2)]
            .into_iter()
            .find_map(|(name, extra)| Some((self.heap.matches(term, name)?, extra)));
        let Some(([name, arity], extra)) = parts else { return Err(self.expected("predicate_indicator", term)) };
        let (module, name) = self.heap.unqualified(module, name);
        if arity.is_var() {
            return Err(Stop::Wait(arity));
        }
        let (name, arity) = (self.atom(name)?, self.natural(arity)?.saturating_add(extra));
        if arity > Functor::MAX_ARITY {
            return Err(self.representation_error("max_arity"));
        }
        Ok(Key::new(module, Functor::new(name, arity)))
    }

    /// The options in a list, each as its name, its one argument and itself.
    pub fn options(&mut self, list: Word, domain: &str) -> Result<Vec<(Name, Word, Word)>, Stop> {
        let mut options = Vec::new();
        for option in self.list(list)? {
            match self.heap.functor(option) {
                Some(functor) if functor.arity() == 1 => {
                    options.push((functor.name().name(), self.heap.arg(option, 0), option))
                }
                Some(functor) if functor.parts() == (atoms::EQUALS, 2) && self.database.is_swi() => {
                    options.push((self.atom(self.heap.arg(option, 0))?.name(), self.heap.arg(option, 1), option))
                }
                _ if option.is_var() => return Err(Stop::Wait(option)),
                _ => return Err(self.domain_error(domain, option)),
            }
        }
        Ok(options)
    }

    /// The meaning of the atom `value`, among `choices`. `culprit` is blamed if it has none.
    pub fn one_of<T: Copy>(
        &mut self,
        value: Word,
        choices: &[(&str, T)],
        domain: &str,
        culprit: Word,
    ) -> Result<T, Stop> {
        match choices.iter().find(|choice| value.as_atom().is_some_and(|name| *name.name() == *choice.0)) {
            Some(choice) => Ok(choice.1),
            None if value.is_var() => Err(Stop::Wait(value)),
            None => Err(self.domain_error(domain, culprit)),
        }
    }
}
