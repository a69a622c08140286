//! Atoms that are carried out in the step that makes them: the fusion `><`, and `'$callback'`.
//!
//! One whose arguments are not what it needs stays as it is.

use std::time::Instant;

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

use super::built_in::{constant, consume, give_result};
use super::graph::{AtomId, Graph, Port, hyperlinks_in, with_ends};
use super::ground::Claims;
use super::print::name;
use super::program::Program;
use super::rewrite::Changes;
use super::shape::Shape;
use crate::arith::Random;
use crate::guard::Datum;

#[derive(Clone)]
pub struct Commands {
    /// No command may take the graph past this many bytes. It is left undone, and `is_refused` is set.
    pub room: usize,
    pub is_refused: bool,
    started: Instant,
    random: Random,
    claims: Claims,
}

impl Default for Commands {
    fn default() -> Commands {
        Commands {
            room: usize::MAX,
            is_refused: false,
            started: Instant::now(),
            random: Random::default(),
            claims: Claims::default(),
        }
    }
}

impl Commands {
    pub fn carry_out(&mut self, program: &Program, graph: &mut Graph, atom: AtomId, changes: &mut Changes) {
        if graph[atom].datum == Datum::symbol("><") {
            return fuse(graph, atom, changes).unwrap_or(());
        }
        // The name comes first, and the last port is for the result.
        let inputs: Option<Vec<Datum>> =
            (0..graph[atom].ports.len() - 1).map(|port| constant(graph, atom, port).cloned()).collect();
        let Some([Datum::Symbol(callback), inputs @ ..]) = inputs.as_deref() else { return };
        if let ("integer_set", [low, high]) = (&*callback.name(), inputs) {
            low.big().zip(high.big()).and_then(|range| self.copy_for_each(program, graph, atom, range, changes));
        } else if let Some(value) =
            self.function(&callback.name(), inputs).filter(|value| self.fits(graph, value.bytes()))
        {
            give_result(program, graph, atom, &value, changes);
        }
    }

    fn fits(&mut self, graph: &Graph, bytes: usize) -> bool {
        self.is_refused |= bytes > self.room / 8 && bytes.saturating_add(graph.bytes()) > self.room;
        !self.is_refused
    }

    fn function(&mut self, callback: &str, inputs: &[Datum]) -> Option<Datum> {
        let string = |text: String| Datum::String(text.into());
        Some(match (callback, inputs) {
            ("gettime", []) => Datum::Float(self.started.elapsed().as_secs_f64()),
            ("integer_rnd", [bound]) => self.random.below(&bound.big().filter(Signed::is_positive)?).into(),
            ("integer_of_str", [Datum::String(text)]) => {
                text.parse::<BigInt>().ok().filter(|_| !text.contains('_')).map_or(Datum::symbol("fail"), Datum::from)
            }
            ("string_concat", [Datum::String(front), Datum::String(back)]) => string(format!("{front}{back}")),
            ("string_length", [Datum::String(text)]) => Datum::Int(text.chars().count() as i64),
            ("string_substr", [Datum::String(text), from, to]) => {
                let [from, to] =
                    [from.big()?, to.big()?].map(|at| at.max(BigInt::ZERO).to_usize().unwrap_or(usize::MAX));
                string(text.chars().take(to).skip(from).collect())
            }
            ("string_from", [text @ Datum::String(_)]) => text.clone(),
            ("string_from", [Datum::Symbol(symbol)]) => string(symbol.name().to_string()),
            ("string_from", [other]) => string(name(other, false)),
            _ => return None,
        })
    }

    /// Replaces the ground structure on the last port by a copy for each integer of a range, joined to that integer.
    fn copy_for_each(
        &mut self,
        program: &Program,
        graph: &mut Graph,
        call: AtomId,
        (low, high): (BigInt, BigInt),
        changes: &mut Changes,
    ) -> Option<()> {
        let (home, mut atoms) = (graph[call].membrane, Vec::new());
        self.claims.reset(graph.nodes.len());
        self.claims.claim(call);
        let shape = Shape::find(graph, &[Port(call, 3)], home, &mut self.claims, &mut atoms)?;
        let count = (&high - &low + 1u8).max(BigInt::ZERO).to_usize().unwrap_or(usize::MAX);
        let each = (atoms.len() + 1) * Graph::ATOM_BYTES + Datum::from(high).bytes();
        self.fits(graph, count.saturating_mul(each)).then_some(())?;
        consume(graph, call, 0..3, changes);
        atoms.into_iter().for_each(|atom| consume(graph, atom, 0..0, changes));
        for value in (0..count).map(|offset| Datum::from(&low + offset)) {
            let class = program.classes.of(&value, 1);
            let integer = graph.add_atom(&value, 1, class, home);
            changes.atoms.push(integer);
            changes.atoms.extend(shape.build(graph, home, &[Port(integer, 0)]));
        }
        Some(())
    }
}

/// The hyperlink with fewer ends takes the name of the other, unless that would lose the attribute of the first.
fn fuse(graph: &mut Graph, fusion: AtomId, changes: &mut Changes) -> Option<()> {
    let [first, second] = [0, 1].map(|port| graph[graph[fusion].ports[port].0].datum.clone());
    let (left, right) = (first.hyperlink()?, second.hyperlink()?);
    graph[fusion].ports.iter().for_each(|end| changes.touch(graph, end.0));
    consume(graph, fusion, 0..2, changes);
    let is_smaller = graph.hyperlinks.count(left.number) < graph.hyperlinks.count(right.number);
    let keeps_second = if left.attribute == right.attribute { is_smaller } else { left.attribute.is_none() };
    let (kept, lost) = if keeps_second { (&second, left.number) } else { (&first, right.number) };
    for end in if first == second { Vec::new() } else { graph.hyperlinks.ends(lost) } {
        graph.rename(end, kept, 0);
        [end, graph[end].ports[0].0].into_iter().for_each(|atom| changes.touch(graph, atom));
    }
    if graph.hyperlinks.remembered.remove(&lost) {
        graph.hyperlinks.remembered.insert(kept.hyperlink()?.number);
        rename_in_histories(graph, lost, kept);
    }
    Some(())
}

fn rename_in_histories(graph: &mut Graph, lost: u64, kept: &Datum) {
    let renamed =
        |end: &Datum| if end.hyperlink().is_some_and(|own| own.number == lost) { kept.clone() } else { end.clone() };
    for history in
        graph.membranes.iter_mut().flat_map(|membrane| &mut membrane.rules).flat_map(|instance| &mut instance.history)
    {
        for tuple in history.clone().iter().filter(|tuple| hyperlinks_in(tuple).any(|number| number == lost)) {
            history.remove(tuple);
            history.insert(with_ends(tuple, renamed));
        }
    }
}
