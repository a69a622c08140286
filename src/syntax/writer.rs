//! Terms to text. Quoted output reads back as the same term.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::lexer::is_symbol;
use super::quoted::quote;
use super::{Dialect, Fixity, Operator, Operators};
use crate::term::{Atom, Heap, Number, Tag, View, Word, atoms};

#[derive(Clone, Default)]
pub struct WriteOptions {
    pub quoted: bool,
    pub ignore_ops: bool,
    pub number_vars: bool,
    /// A space after each comma, as in a listing.
    pub spaced: bool,
    /// Deeper subterms and later list items are written `...`. 0 for no limit.
    pub max_depth: usize,
    /// Stop after about this many bytes. 0 for no limit.
    pub max_length: usize,
    /// The highest priority that needs no parentheses, if less than 1200.
    pub priority: Option<u16>,
    pub names: FxHashMap<Word, String>,
    /// Write `_` for a variable that has no name.
    pub anonymous: bool,
    /// Text to write in place of some subterms.
    pub stand_ins: FxHashMap<Word, String>,
    /// Whether the whole term is written even if it has a stand-in.
    pub spells_root: bool,
}

impl WriteOptions {
    /// As `write/1`.
    pub fn plain() -> WriteOptions {
        WriteOptions { number_vars: true, ..WriteOptions::default() }
    }

    /// As `writeq/1`.
    pub fn quoted() -> WriteOptions {
        WriteOptions { quoted: true, ..WriteOptions::plain() }
    }
}

pub fn write_term(heap: &Heap, operators: &Operators, term: Word, options: &WriteOptions) -> String {
    let cyclic = options.max_depth == 0 && heap.deref(term).is_compound() && heap.is_cyclic(term);
    let mut writer = Writer {
        heap,
        operators,
        options,
        out: String::new(),
        todo: vec![Task::Term(term, options.priority.unwrap_or(1200), 1)],
        classes: if cyclic { heap.equality_classes(term) } else { FxHashMap::default() },
        inside: FxHashMap::default(),
        after_prefix: None,
    };
    while let Some(task) = writer.todo.pop() {
        if options.max_length > 0 && writer.out.len() > options.max_length {
            writer.out.truncate(writer.out.floor_char_boundary(options.max_length));
            return writer.out + "...";
        }
        writer.perform(task);
    }
    writer.out
}

/// The text of a term and a full stop, which must not join its last token.
pub fn with_full_stop(text: String) -> String {
    if text.ends_with(is_symbol) { text + " ." } else { text + "." }
}

fn swi_float(value: f64) -> String {
    match value {
        _ if value.is_nan() => "1.5NaN".into(),
        _ if value.is_infinite() => format!("{:.1}Inf", value.signum()),
        _ => Number::Float(value).to_string().replace("e-0", "e-"),
    }
}

fn is_alphanumeric(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The name, in quotes if it would not read back without them.
pub fn quote_atom(name: &str) -> Cow<'_, str> {
    if needs_quotes(name) { quote(name, '\'', Dialect::Andorra).into() } else { name.into() }
}

/// `A` to `Z`, then `A1` and so on.
pub fn variable_name(number: usize) -> String {
    let letter = char::from(b'A' + (number % 26) as u8);
    if number < 26 { letter.into() } else { format!("{letter}{}", number / 26) }
}

fn needs_quotes(name: &str) -> bool {
    let is_word =
        name.starts_with(|c: char| c.is_alphabetic() && !c.is_uppercase()) && name.chars().all(is_alphanumeric);
    let is_symbolic = !matches!(name, "" | ".") && !name.starts_with("/*") && name.chars().all(is_symbol);
    !(is_word || is_symbolic || matches!(name, "[]" | "{}" | "!" | ";"))
}

/// What is left to write. The last number of a task is its depth.
enum Task {
    Term(Word, u16, usize),
    /// A term beside an operator, where an atom that is an operator needs parentheses.
    Operand(Word, u16, usize),
    ListRest(Word, usize),
    Infix(Atom),
    Name(Atom),
    Text(&'static str),
    Leave(u64),
}

struct Writer<'a> {
    heap: &'a Heap,
    operators: &'a Operators,
    options: &'a WriteOptions,
    out: String,
    todo: Vec<Task>,
    /// Empty unless the term is cyclic.
    classes: FxHashMap<Word, u64>,
    /// The compounds that are being written, by their class.
    inside: FxHashMap<u64, Word>,
    /// The prefix operator that was written last, if nothing has followed it.
    after_prefix: Option<Atom>,
}

impl Writer<'_> {
    fn is_swi(&self) -> bool {
        self.operators.dialect() == Dialect::Swi
    }

    /// Writes a token, after a space if it would otherwise join the one before.
    fn token(&mut self, text: &str) {
        let prefix = self.after_prefix.take();
        if let (Some(last), Some(first)) = (self.out.chars().next_back(), text.chars().next()) {
            let joins = is_alphanumeric(last)
                && (is_alphanumeric(first) || first == '\'' && (last.is_ascii_digit() || !self.is_swi()))
                || is_symbol(last) && is_symbol(first)
                || last == '\'' && first == '\''
                || last == '"' && first == '"'
                // That would be the first line of a script.
                || self.out == "#" && first == '!'
                || prefix.is_some() && first == '('
                || self.is_swi() && is_alphanumeric(last) && (first == '(' || prefix.is_some() && first == '{')
                || prefix.is_some_and(|name| name == atoms::MINUS || name == atoms::PLUS && !self.is_swi())
                    && first.is_ascii_digit();
            if joins {
                self.out.push(' ');
            }
        }
        self.out.push_str(text);
    }

    fn name(&mut self, name: Atom) {
        let name = name.name();
        if self.options.quoted && needs_quotes(&name) {
            self.token(&quote(&name, '\'', self.operators.dialect()));
        } else {
            self.token(&name);
        }
    }

    fn comma(&self) -> &'static str {
        if self.options.spaced { ", " } else { "," }
    }

    fn perform(&mut self, task: Task) {
        match task {
            Task::Term(term, max, depth) => self.term(self.heap.deref(term), max, depth),
            Task::Operand(term, max, depth) => match self.heap.deref(term).as_atom() {
                Some(name) if self.operators.contains(name) => {
                    self.todo.extend([Task::Text(")"), Task::Name(name), Task::Text("(")]);
                }
                _ => self.perform(Task::Term(term, max, depth)),
            },
            Task::ListRest(rest, depth) => self.list_rest(self.heap.deref(rest), depth),
            Task::Infix(name) => self.infix(name),
            Task::Name(name) => self.name(name),
            Task::Text(text) => self.token(text),
            Task::Leave(entry) => _ = self.inside.remove(&entry),
        }
    }

    fn enclosing(&self, term: Word) -> Option<Word> {
        self.inside.get(self.classes.get(&term)?).copied()
    }

    /// Whether `term` is left out, because it is too deep or is inside itself.
    fn elides(&mut self, term: Word, depth: usize) -> bool {
        if self.options.max_depth > 0 && depth > self.options.max_depth || self.enclosing(term).is_some() {
            return true;
        }
        if let Some(&class) = self.classes.get(&term) {
            self.inside.insert(class, term);
            self.todo.push(Task::Leave(class));
        }
        false
    }

    fn variable_name(&self, term: Word) -> Option<&str> {
        self.options.names.get(&term).map(String::as_str)
    }

    fn term(&mut self, term: Word, max: u16, depth: usize) {
        if let Some(text) = self.options.stand_ins.get(&term).filter(|_| depth > 1 || !self.options.spells_root) {
            return self.token(text);
        }
        if self.elides(term, depth) {
            let name = self.enclosing(term).and_then(|outer| self.variable_name(outer)).unwrap_or("...").to_owned();
            return self.token(&name);
        }
        match self.heap.view(term) {
            View::Var => {
                let mark = if self.is_swi() { "_" } else { "_G" };
                let unnamed = || if self.options.anonymous { "_".into() } else { format!("{mark}{}", term.address()) };
                let name = self.variable_name(term).map_or_else(unnamed, str::to_owned);
                self.token(&name);
            }
            View::Atom(name) => self.name(name),
            View::Number(Number::Float(value)) if self.is_swi() => self.token(&swi_float(value)),
            View::Number(number) => self.token(&number.to_string()),
            View::String(text) if self.options.quoted => self.token(&quote(&text, '"', self.operators.dialect())),
            View::String(text) => self.token(&text),
            View::Compound(_, &[head, tail]) if term.tag() == Tag::List => {
                self.token("[");
                self.todo.extend([Task::Text("]"), Task::ListRest(tail, depth + 1), Task::Term(head, 999, depth + 1)]);
            }
            View::Compound(name, args) => self.compound(name, args, max, depth + 1),
        }
    }

    fn list_rest(&mut self, rest: Word, depth: usize) {
        if rest == Word::NIL {
        } else if rest.tag() == Tag::List
            && !self.options.stand_ins.contains_key(&rest)
            && !self.elides(rest, depth + 1)
        {
            self.token(self.comma());
            let (head, tail) = (self.heap.arg(rest, 0), self.heap.arg(rest, 1));
            self.todo.extend([Task::ListRest(tail, depth + 1), Task::Term(head, 999, depth + 1)]);
        } else {
            self.token("|");
            self.todo.push(Task::Term(rest, 999, depth + 1));
        }
    }

    fn compound(&mut self, name: Atom, args: &[Word], max: u16, depth: usize) {
        let operator = |fixity| self.operators.get(name, fixity).filter(|_| !self.options.ignore_ops);
        match *args {
            [arg] if name == atoms::NUMBERED_VAR && self.options.number_vars => match self.heap.view(arg) {
                View::Number(Number::Int(number @ 0..)) => return self.token(&variable_name(number as usize)),
                View::Atom(name)
                    if self.is_swi() && name.name().starts_with(|c: char| c.is_uppercase() || c == '_') =>
                {
                    return self.token(&name.name());
                }
                _ => {}
            },
            [arg] if name == atoms::CURLY && !self.options.ignore_ops => {
                self.token("{");
                return self.todo.extend([Task::Text("}"), Task::Term(arg, 1200, depth)]);
            }
            [arg] => {
                let signs_number =
                    matches!(name, atoms::MINUS | atoms::PLUS) && self.is_unsigned_number(arg) && !self.is_swi();
                if let Some(prefix) =
                    operator(Fixity::Prefix).filter(|_| !signs_number && !self.is_misread_as_operand(name, arg))
                {
                    self.parenthesise(prefix, max);
                    self.name(name);
                    self.after_prefix = Some(name);
                    return self.todo.push(Task::Operand(arg, prefix.right(), depth));
                }
                if let Some(postfix) = operator(Fixity::Postfix) {
                    self.parenthesise(postfix, max);
                    return self.todo.extend([Task::Name(name), self.left_operand(arg, postfix, depth)]);
                }
            }
            [left, right] => {
                if let Some(infix) = operator(Fixity::Infix) {
                    self.parenthesise(infix, max);
                    let (left, right) =
                        (self.left_operand(left, infix, depth), Task::Operand(right, infix.right(), depth));
                    return self.todo.extend([right, Task::Infix(name), left]);
                }
            }
            _ => {}
        }
        self.canonical(name, args, depth);
    }

    /// In `pre k post`, with `fy` and `yf` at one priority, the first operator would take the second in.
    fn left_operand(&self, term: Word, operator: Operator, depth: usize) -> Task {
        let inner = self.heap.functor(self.heap.deref(term)).and_then(|functor| match functor.arity() {
            1 => self.operators.get(functor.name(), Fixity::Prefix),
            2 => self.operators.get(functor.name(), Fixity::Infix),
            _ => None,
        });
        let would_take_it = inner.is_some_and(|inner| inner.right() >= operator.priority);
        Task::Operand(term, if would_take_it { operator.priority - 1 } else { operator.left() }, depth)
    }

    /// The reader takes a prefix operator in quotes for an operand if another operator follows it.
    fn is_misread_as_operand(&self, name: Atom, operand: Word) -> bool {
        let operand = self.heap.deref(operand);
        let may_start_with_operator = || match self.heap.view(operand) {
            View::Compound(inner, _) => self.operators.contains(inner),
            View::Number(_) => !self.is_unsigned_number(operand),
            _ => false,
        };
        self.options.quoted && needs_quotes(&name.name()) && may_start_with_operator()
    }

    fn is_unsigned_number(&self, term: Word) -> bool {
        self.heap.as_number(self.heap.deref(term)).is_some_and(|number| !number.to_f64().is_sign_negative())
    }

    fn parenthesise(&mut self, operator: Operator, max: u16) {
        if operator.priority > max {
            self.token("(");
            self.todo.push(Task::Text(")"));
        }
    }

    fn infix(&mut self, name: Atom) {
        let is_word = !name.name().chars().all(is_symbol) && !matches!(name, atoms::SEMICOLON);
        match name {
            atoms::COMMA => self.token(self.comma()),
            atoms::BAR => self.token("|"),
            // SWI-Prolog puts a space after an operator only if it needed one before.
            _ if self.is_swi() => {
                let start = self.out.len();
                self.name(name);
                if self.out[start..].starts_with(' ') {
                    self.out.push(' ');
                }
            }
            _ if is_word => {
                self.out.push(' ');
                self.name(name);
                self.out.push(' ');
            }
            _ => self.name(name),
        }
    }

    fn canonical(&mut self, name: Atom, args: &[Word], depth: usize) {
        self.name(name);
        self.out.push('(');
        let mut separator = ")";
        for &arg in args.iter().rev() {
            self.todo.extend([Task::Text(separator), Task::Term(arg, 999, depth)]);
            separator = self.comma();
        }
    }
}
