//! The automaton of a negated formula, built only for the states and the truth values that a search meets.
//!
//! A state of the automaton is a set of *obligations*: formulas that must hold from here on. A move splits them into what
//! holds now and what is left for the next state. It may *put off* an `U`, and a run is accepted if none is put off for ever.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::formula::{Formula, Node, NodeId};
use super::search::Stopped;

/// A bit for each temporal operator.
pub type Set = u128;

/// The negated formula itself.
pub const START: Set = 1;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Move {
    pub obligations: Set,
    pub put_off: Set,
}

const FREE: Move = Move { obligations: 0, put_off: 0 };

pub struct Tableau<'a> {
    formula: &'a Formula,
    /// The bit of each temporal node, and the formula that each bit obliges.
    bits: Vec<Set>,
    obliged: Vec<NodeId>,
    /// By obligations, and by the propositions that hold.
    moves: FxHashMap<(Set, u64), Rc<[Move]>>,
    pub bytes: usize,
}

/// Drops each move that asks no less than another. The least demanding comes first.
fn pruned(mut moves: Vec<Move>, is_stopped: &dyn Fn() -> bool) -> Result<Vec<Move>, Stopped> {
    moves.sort_by_key(|next| next.obligations.count_ones() + next.put_off.count_ones());
    let mut kept: Vec<Move> = Vec::new();
    for (count, next) in moves.into_iter().enumerate() {
        if count % 1024 == 1023 && is_stopped() {
            return Err(Stopped);
        }
        if !kept.iter().any(|less| less.obligations & !next.obligations == 0 && less.put_off & !next.put_off == 0) {
            kept.push(next);
        }
    }
    Ok(kept)
}

/// The moves that do one of each.
fn product(left: &[Move], right: &[Move], is_stopped: &dyn Fn() -> bool) -> Result<Vec<Move>, Stopped> {
    const MAX_MOVES: usize = 1 << 20;
    let both = |a: &Move, b: &Move| Move { obligations: a.obligations | b.obligations, put_off: a.put_off | b.put_off };
    if left.len() * right.len() > MAX_MOVES {
        return Err(Stopped);
    }
    pruned(left.iter().flat_map(|a| right.iter().map(move |b| both(a, b))).collect(), is_stopped)
}

impl<'a> Tableau<'a> {
    pub fn new(formula: &'a Formula) -> Tableau<'a> {
        let (mut bits, mut obliged) = (vec![0; formula.nodes.len()], vec![formula.negation]);
        for (id, node) in formula.nodes.iter().enumerate() {
            let later = match *node {
                Node::Next(operand) => operand,
                Node::Until(..) | Node::Release(..) => id,
                _ => continue,
            };
            bits[id] = 1 << obliged.len();
            obliged.push(later);
        }
        Tableau { formula, bits, obliged, moves: FxHashMap::default(), bytes: 0 }
    }

    /// The ways to meet `obligations` in a state where the propositions `truths` hold.
    pub fn moves(
        &mut self,
        obligations: Set,
        truths: u64,
        is_stopped: &dyn Fn() -> bool,
    ) -> Result<Rc<[Move]>, Stopped> {
        if let Some(known) = self.moves.get(&(obligations, truths)) {
            return Ok(known.clone());
        }
        let (mut moves, mut known) = (vec![FREE], vec![None; self.formula.nodes.len()]);
        for (_, &node) in self.obliged.iter().enumerate().filter(|(bit, _)| obligations >> bit & 1 == 1) {
            moves = product(&moves, &self.unfold(node, truths, &mut known, is_stopped)?, is_stopped)?;
        }
        self.bytes += size_of_val(&moves[..]) + 96;
        Ok(self.moves.entry((obligations, truths)).or_insert(moves.into()).clone())
    }

    fn unfold(
        &self,
        id: NodeId,
        truths: u64,
        known: &mut [Option<Vec<Move>>],
        is_stopped: &dyn Fn() -> bool,
    ) -> Result<Vec<Move>, Stopped> {
        if let Some(moves) = &known[id] {
            return Ok(moves.clone());
        }
        let mut of = |operand: NodeId| self.unfold(operand, truths, known, is_stopped);
        let (holds, again) =
            (|value: bool| Vec::from_iter(value.then_some(FREE)), Move { obligations: self.bits[id], put_off: 0 });
        let moves = match self.formula.nodes[id] {
            Node::Constant(value) => holds(value),
            Node::Proposition(number, value) => holds((truths >> number & 1 == 1) == value),
            Node::And(left, right) => product(&of(left)?, &of(right)?, is_stopped)?,
            Node::Or(left, right) => pruned([of(left)?, of(right)?].concat(), is_stopped)?,
            Node::Next(_) => vec![again],
            Node::Until(left, right) => {
                let later = product(&of(left)?, &[Move { put_off: self.bits[id], ..again }], is_stopped)?;
                pruned([of(right)?, later].concat(), is_stopped)?
            }
            Node::Release(left, right) => product(&of(right)?, &[of(left)?, vec![again]].concat(), is_stopped)?,
        };
        Ok(known[id].insert(moves).clone())
    }
}
