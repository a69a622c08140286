//! Terms to text. Quoted output reads back as the same term.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::lexer::is_symbol;
use super::quoted::quote;
use super::{Fixity, Operator, Operators};
use crate::term::{Atom, Heap, Tag, View, Word, atoms};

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

fn is_alphanumeric(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The name, in quotes if it would not read back without them.
pub fn quote_atom(name: &str) -> Cow<'_, str> {
    let is_word =
        name.starts_with(|c: char| c.is_alphabetic() && !c.is_uppercase()) && name.chars().all(is_alphanumeric);
    let is_symbolic = !matches!(name, "" | ".") && !name.starts_with("/*") && name.chars().all(is_symbol);
    if is_word || is_symbolic || matches!(name, "[]" | "{}" | "!" | ";") {
        name.into()
    } else {
        quote(name, '\'').into()
    }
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
    /// Writes a token, after a space if it would otherwise join the one before.
    fn token(&mut self, text: &str) {
        let prefix = self.after_prefix.take();
        if let (Some(last), Some(first)) = (self.out.chars().next_back(), text.chars().next()) {
            let joins = is_alphanumeric(last) && (is_alphanumeric(first) || first == '\'')
                || is_symbol(last) && is_symbol(first)
                || last == '\'' && first == '\''
                || prefix.is_some() && first == '('
                || matches!(prefix, Some(atoms::MINUS | atoms::PLUS)) && first.is_ascii_digit();
            if joins {
                self.out.push(' ');
            }
        }
        self.out.push_str(text);
    }

    fn name(&mut self, name: Atom) {
        let name = name.name();
        self.token(&if self.options.quoted { quote_atom(&name) } else { Cow::from(&*name) });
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
        if self.elides(term, depth) {
            let name = self.enclosing(term).and_then(|outer| self.variable_name(outer)).unwrap_or("...").to_owned();
            return self.token(&name);
        }
        match self.heap.view(term) {
            View::Var => {
                let name = self.variable_name(term).map_or_else(|| format!("_G{}", term.address()), str::to_owned);
                self.token(&name);
            }
            View::Atom(name) => self.name(name),
            View::Number(number) => self.token(&number.to_string()),
            View::String(text) if self.options.quoted => self.token(&quote(&text, '"')),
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
        } else if rest.tag() == Tag::List && !self.elides(rest, depth + 1) {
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
            [arg] if name == atoms::NUMBERED_VAR && self.options.number_vars => {
                if let Some(number @ 0..) = self.heap.deref(arg).as_int() {
                    let letter = char::from(b'A' + (number % 26) as u8);
                    return self.token(&if number < 26 { letter.into() } else { format!("{letter}{}", number / 26) });
                }
            }
            [arg] if name == atoms::CURLY && !self.options.ignore_ops => {
                self.token("{");
                return self.todo.extend([Task::Text("}"), Task::Term(arg, 1200, depth)]);
            }
            [arg] => {
                let signs_number = matches!(name, atoms::MINUS | atoms::PLUS) && self.is_unsigned_number(arg);
                if let Some(prefix) = operator(Fixity::Prefix).filter(|_| !signs_number) {
                    self.parenthesise(prefix, max);
                    self.name(name);
                    self.after_prefix = Some(name);
                    return self.todo.push(Task::Operand(arg, prefix.right(), depth));
                }
                if let Some(postfix) = operator(Fixity::Postfix) {
                    self.parenthesise(postfix, max);
                    return self.todo.extend([Task::Name(name), Task::Operand(arg, postfix.left(), depth)]);
                }
            }
            [left, right] => {
                if let Some(infix) = operator(Fixity::Infix) {
                    self.parenthesise(infix, max);
                    let (left, right) =
                        (Task::Operand(left, infix.left(), depth), Task::Operand(right, infix.right(), depth));
                    return self.todo.extend([right, Task::Infix(name), left]);
                }
            }
            _ => {}
        }
        self.canonical(name, args, depth);
    }

    fn is_unsigned_number(&self, term: Word) -> bool {
        self.heap.as_number(self.heap.deref(term)).is_some_and(|number| !number.is_negative())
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
