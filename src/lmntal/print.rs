//! A process as text that reads back as the same graph.

use rustc_hash::FxHashMap;

use super::flatten::Side;
use super::graph::{AtomId, Graph, MembraneId, Port, ROOT};
use super::lexer::ESCAPES;

use crate::guard::Datum;
use crate::term::atoms;

enum Task {
    Contents(MembraneId),
    Membrane(MembraneId),
    /// An atom that stands by itself, unless it has been written inside another by now.
    Item(AtomId),
    Argument(Port),
    ListRest(Port),
    Text(&'static str),
}

struct Printer<'a> {
    habits: &'a Habits,
    graph: &'a Graph,
    out: String,
    todo: Vec<Task>,
    written: Vec<bool>,
    links: FxHashMap<Port, usize>,
    hyperlinks: FxHashMap<u64, usize>,
}

/// For each name and arity, how much more often a program writes it inside another atom than by itself.
///
/// `a(b)` and `b(a)` are one graph. A state has lost the order in which its atoms were made, so this says which to print.
#[derive(Default)]
pub struct Habits(FxHashMap<(Datum, usize), i64>);

impl Habits {
    pub fn of<'a>(sides: impl Iterator<Item = &'a Side>) -> Habits {
        let mut habits = Habits::default();
        for atom in sides.flat_map(|side| &side.atoms).filter(|atom| matches!(atom.datum, Datum::Symbol(_))) {
            *habits.0.entry((atom.datum.clone(), atom.arity)).or_default() += if atom.is_argument { 1 } else { -1 };
        }
        habits
    }
}

pub fn print(graph: &Graph) -> String {
    print_with(&Habits::default(), graph)
}

pub fn print_with(habits: &Habits, graph: &Graph) -> String {
    let (todo, written) = (vec![Task::Contents(ROOT)], vec![false; graph.nodes.len()]);
    let mut printer = Printer {
        habits,
        graph,
        out: String::new(),
        todo,
        written,
        links: FxHashMap::default(),
        hyperlinks: FxHashMap::default(),
    };
    while let Some(task) = printer.todo.pop() {
        printer.perform(task);
    }
    printer.out.trim_end().into()
}

/// The name of an atom. A number with an argument list is quoted, unless it is all digits.
pub fn name(datum: &Datum, has_arguments: bool) -> String {
    let text = match datum {
        Datum::String(text) => {
            let escaped = |c: char| {
                ESCAPES.iter().find(|escape| escape.1 == c).map_or(c.to_string(), |escape| format!("\\{}", escape.0))
            };
            return format!("\"{}\"", text.chars().map(escaped).collect::<String>());
        }
        Datum::End(_) => return "!H".into(),
        Datum::Symbol(name) => name.to_string(),
        Datum::Int(value) => value.to_string(),
        Datum::Big(value) => value.to_string(),
        Datum::Float(value) => format!("{value:?}").to_lowercase(),
    };
    let is_word = text.starts_with(|c: char| c.is_ascii_lowercase())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    let is_digits = !text.is_empty() && text.chars().all(|c| c.is_ascii_digit());
    match text {
        _ if is_word || is_digits || !has_arguments && (text == "[]" || !matches!(datum, Datum::Symbol(_))) => text,
        _ if text.is_empty() || text.contains('\n') => format!("[:{text}:]"),
        _ => format!("'{}'", text.replace('\'', "''")),
    }
}

impl Printer<'_> {
    fn is_cell(&self, atom: AtomId) -> bool {
        self.graph[atom].ports.len() == 3 && self.graph[atom].datum == Datum::Symbol(atoms::DOT)
    }

    /// Whether an atom is best written as an argument, through its last port.
    fn nests(&self, atom: AtomId) -> bool {
        let node = &self.graph[atom];
        let Some(&Port(other, port)) = node.ports.last().filter(|far| self.graph[far.0].membrane == node.membrane)
        else {
            return false;
        };
        // Of two that are joined by their last ports, data go inside, then an operator, then what is usual, then a constant.
        let rank = |atom: AtomId| {
            let node = &self.graph[atom];
            let is_data = !matches!(node.datum, Datum::Symbol(name) if name != atoms::NIL) || self.is_cell(atom);
            (
                node.datum.hyperlink().is_some(),
                is_data,
                name(&node.datum, true).starts_with('\''),
                self.habits.0.get(&(node.datum.clone(), node.ports.len())).copied().unwrap_or(0),
                node.ports.len() == 1,
                atom,
            )
        };
        port as usize + 1 < self.graph[other].ports.len() || rank(atom) > rank(other)
    }

    fn perform(&mut self, task: Task) {
        match task {
            Task::Text(text) => self.out.push_str(text),
            Task::Contents(membrane) => self.contents(membrane),
            Task::Membrane(membrane) => {
                self.out.extend(self.graph[membrane].name.map(|name| name.to_string()));
                self.out.push('{');
                self.todo.extend([Task::Text("}. "), Task::Contents(membrane)]);
            }
            Task::Item(atom) if self.written[atom.0 as usize] => {}
            Task::Item(atom) => {
                self.todo.push(Task::Text(". "));
                // An end takes no arguments, so one that cannot be an argument itself is joined by a connector.
                let is_end = self.graph[atom].datum.hyperlink().is_some();
                self.todo
                    .extend(is_end.then_some([Task::Argument(Port(atom, 0)), Task::Text(" = ")]).into_iter().flatten());
                self.atom(atom, if is_end { 0 } else { self.graph[atom].ports.len() });
            }
            Task::Argument(port) => match self.nested_at(port) {
                Some(cell) if self.is_cell(cell) => self.cell(cell, "["),
                Some(atom) => self.atom(atom, self.graph[atom].ports.len() - 1),
                None => {
                    let next = self.links.len();
                    let number = *self.links.entry(port.min(self.graph.across(port))).or_insert(next);
                    self.out.push_str(&format!("L{number}"));
                }
            },
            Task::ListRest(port) => match self.nested_at(port) {
                Some(cell) if self.is_cell(cell) => self.cell(cell, ","),
                Some(end) if self.graph[end].ports.len() == 1 && self.graph[end].datum == Datum::Symbol(atoms::NIL) => {
                    self.written[end.0 as usize] = true;
                    self.out.push(']');
                }
                _ => self.todo.extend([Task::Text("]"), Task::Argument(port), Task::Text("|")]),
            },
        }
    }

    /// Atoms in order of name and first argument, then any rings that are left, then membranes.
    fn contents(&mut self, membrane: MembraneId) {
        let mut atoms: Vec<AtomId> = self.graph[membrane].atoms().collect();
        atoms.sort_by_cached_key(|&atom| {
            let node = &self.graph[atom];
            let number = |far: &Port| if let Datum::Int(value) = self.graph[far.0].datum { Some(value) } else { None };
            if self.nests(atom) {
                (true, String::new(), Vec::new(), atom)
            } else {
                (false, name(&node.datum, false), node.ports.iter().map(number).collect(), atom)
            }
        });
        self.todo.extend(self.graph[membrane].children.iter().rev().map(|&child| Task::Membrane(child)));
        self.todo.extend(atoms.into_iter().rev().map(Task::Item));
    }

    fn nested_at(&self, port: Port) -> Option<AtomId> {
        let Port(atom, far) = self.graph.across(port);
        (far as usize + 1 == self.graph[atom].ports.len() && !self.written[atom.0 as usize] && self.nests(atom))
            .then_some(atom)
    }

    fn cell(&mut self, cell: AtomId, opening: &str) {
        self.written[cell.0 as usize] = true;
        self.out.push_str(opening);
        self.todo.extend([Task::ListRest(Port(cell, 1)), Task::Argument(Port(cell, 0))]);
    }

    fn atom(&mut self, atom: AtomId, arguments: usize) {
        self.written[atom.0 as usize] = true;
        self.out.push_str(&name(&self.graph[atom].datum, arguments > 0));
        if let Some(hyperlink) = self.graph[atom].datum.hyperlink() {
            let next = self.hyperlinks.len();
            self.out.push_str(&self.hyperlinks.entry(hyperlink.number).or_insert(next).to_string());
            self.out.extend(hyperlink.attribute.as_ref().map(|attribute| format!(": {}", name(attribute, false))));
        }
        let mut separator = ")";
        for port in (0..arguments as u32).rev() {
            self.todo.extend([Task::Text(std::mem::replace(&mut separator, ",")), Task::Argument(Port(atom, port))]);
        }
        self.out.extend((arguments > 0).then_some('('));
    }
}
