//! Terms as JSON. A tree of `serde_json` values would be written and dropped by recursion, so only
//! its string escaping is used.

use crate::syntax::{Operators, WriteOptions, write_term};
use crate::term::{Heap, ListEnd, Number, Tag, View, Word};

pub fn string(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

enum Task {
    Term(Word),
    Text(&'static str),
}

pub fn write(heap: &Heap, operators: &Operators, term: Word, options: &WriteOptions) -> String {
    let spelled = |key: &str, term| format!("{{\"{key}\":{}}}", string(&write_term(heap, operators, term, options)));
    if heap.is_cyclic(term) {
        return spelled("text", term);
    }
    let (mut out, mut todo) = (String::new(), vec![Task::Term(term)]);
    while let Some(task) = todo.pop() {
        let term = match task {
            Task::Term(term) => heap.deref(term),
            Task::Text(text) => {
                out.push_str(text);
                continue;
            }
        };
        out.push_str(&match heap.view(term) {
            _ if term == Word::NIL => "[]".into(),
            View::Var => spelled("var", term),
            View::Atom(name) => string(&name.name()),
            View::Number(Number::Float(value)) if !value.is_finite() => spelled("text", term),
            View::Number(number) => number.to_string(),
            View::String(text) => format!("{{\"string\":{}}}", string(&text)),
            View::Compound(..) if term.tag() == Tag::List => list(heap, term, &mut todo),
            View::Compound(name, args) => {
                queue(args, "]}", &mut todo);
                format!("{{\"functor\":{},\"args\":[", string(&name.name()))
            }
        });
    }
    out
}

/// A list that does not end in `[]` is `{"items":[...],"tail":...}`.
fn list(heap: &Heap, list: Word, todo: &mut Vec<Task>) -> String {
    let (items, end) = heap.items(list);
    if end == ListEnd::Nil {
        queue(&items, "]", todo);
        return "[".into();
    }
    todo.extend([Task::Text("}"), Task::Term(items.iter().fold(list, |rest, _| heap.arg(rest, 1)))]);
    queue(&items, "],\"tail\":", todo);
    "{\"items\":[".into()
}

fn queue(items: &[Word], mut separator: &'static str, todo: &mut Vec<Task>) {
    for &item in items.iter().rev() {
        todo.extend([Task::Text(std::mem::replace(&mut separator, ",")), Task::Term(item)]);
    }
}
