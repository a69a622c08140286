//! Compiles a guard: takes nested operands apart, and orders the constraints by their data flow.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use petgraph::Direction;
use petgraph::graph::{DiGraph, NodeIndex};

use super::{Datum, Guard, Instruction, Operation, Slot};
use crate::term::{Atom, atoms};

/// A piece of a guard, as a notation spells it.
pub enum Part<N> {
    Context(Slot),
    Constant(Datum),
    /// With a datum, `name(X)` may also say that X is that constant.
    Apply(Atom, Vec<N>, Option<Datum>),
    /// `X is E`: the result, the slot that holds the expression, and the contexts in it.
    Evaluation(N, Slot, Vec<Slot>),
    Other,
}

pub trait Syntax {
    type Node: Copy;

    /// `is_operand` is false for a whole constraint.
    fn part(&mut self, node: Self::Node, is_operand: bool) -> Part<Self::Node>;
    fn fresh_slot(&mut self) -> Slot;
    fn slots(&self) -> usize;

    /// A constraint that the notation has beyond the library.
    fn own_operation(_name: &str, _arity: usize) -> Option<Operation> {
        None
    }
}

#[derive(Debug)]
pub enum GuardFault {
    /// The name and the arity.
    NotInLibrary(Atom, usize),
    NotAConstraint,
    NeverKnown(Slot),
}

#[derive(Debug)]
pub struct GuardError<N> {
    pub fault: GuardFault,
    pub node: N,
}

struct Constraint<N> {
    operation: Operation,
    name: Atom,
    /// Its inputs, and then its output.
    slots: Vec<Slot>,
    /// Further slots that have to be known.
    waits_for: Vec<Slot>,
    node: N,
}

struct Flattener<'a, S: Syntax> {
    syntax: &'a mut S,
    /// Constraints to take apart, each with the slot for its value if it is an operand.
    todo: Vec<(S::Node, Option<Slot>)>,
    constraints: Vec<Constraint<S::Node>>,
    uniq: Vec<(Vec<Slot>, S::Node)>,
    errors: Vec<GuardError<S::Node>>,
    excused: Vec<Slot>,
}

/// `is_given` says which slots the head fills.
pub fn compile<S: Syntax>(
    syntax: &mut S,
    nodes: &[S::Node],
    is_given: impl Fn(&S, Slot) -> bool,
) -> Result<Guard, Vec<GuardError<S::Node>>> {
    let todo = nodes.iter().rev().map(|&node| (node, None)).collect();
    let mut flattener =
        Flattener { syntax, todo, constraints: Vec::new(), uniq: Vec::new(), errors: Vec::new(), excused: Vec::new() };
    while let Some((node, output)) = flattener.todo.pop() {
        flattener.constraint(node, output);
    }
    let Flattener { constraints, uniq, mut errors, excused, .. } = flattener;
    let mut known: Vec<bool> =
        (0..syntax.slots()).map(|slot| is_given(syntax, slot) || excused.contains(&slot)).collect();
    let (steps, stuck) = order(&constraints, &mut known);
    let inputs = |constraint: &Constraint<_>| {
        [&constraint.slots[..constraint.operation.inputs()], &constraint.waits_for].concat()
    };
    let needed = stuck
        .into_iter()
        .map(|index| (inputs(&constraints[index]), constraints[index].node))
        .chain(uniq.iter().cloned());
    let unknown = needed
        .flat_map(|(slots, node)| slots.into_iter().map(move |slot| (slot, node)))
        .filter(|(slot, _)| !known[*slot]);
    errors.extend(unknown.map(|(slot, node)| GuardError { fault: GuardFault::NeverKnown(slot), node }));
    if errors.is_empty() {
        Ok(Guard { steps, uniq: uniq.into_iter().map(|uniq| uniq.0).collect(), slots: known.len(), names: Vec::new() })
    } else {
        Err(errors)
    }
}

impl<S: Syntax> Flattener<'_, S> {
    fn operand(&mut self, node: S::Node) -> Slot {
        if let Part::Context(slot) = self.syntax.part(node, true) {
            return slot;
        }
        let slot = self.syntax.fresh_slot();
        self.todo.push((node, Some(slot)));
        slot
    }

    fn add(&mut self, operation: Operation, name: Atom, slots: Vec<Slot>, node: S::Node) {
        self.constraints.push(Constraint { operation, name, slots, waits_for: Vec::new(), node });
    }

    fn constraint(&mut self, node: S::Node, output: Option<Slot>) {
        let fault = match (self.syntax.part(node, output.is_some()), output) {
            (Part::Constant(value), Some(output)) => {
                return self.add(Operation::Constant(value), atoms::EQUALS, vec![output], node);
            }
            (Part::Evaluation(result, expression, waits_for), None) => {
                let slots = vec![expression, self.operand(result)];
                return self.constraints.push(Constraint {
                    operation: Operation::Evaluate,
                    name: Atom::new("is"),
                    slots,
                    waits_for,
                    node,
                });
            }
            (Part::Apply(name, args, constant), _) => match self.application(node, name, &args, output, constant) {
                Some(()) => return,
                None => GuardFault::NotInLibrary(name, args.len() + usize::from(output.is_some())),
            },
            _ => GuardFault::NotAConstraint,
        };
        // Its value counts as known, or one mistake would be reported again by all that read it.
        self.excused.extend(output);
        self.errors.push(GuardError { fault, node });
    }

    fn application(
        &mut self,
        node: S::Node,
        name: Atom,
        args: &[S::Node],
        output: Option<Slot>,
        constant: Option<Datum>,
    ) -> Option<()> {
        let (atom, name) = (name, name.name());
        if let ("=", &[left, right], None) = (&*name, args, output) {
            // `R = A + B` is `+(A, B, R)`, and `R = 1` is `1(R)`.
            for (value, result) in [(right, left), (left, right)] {
                if !matches!(self.syntax.part(value, true), Part::Context(_)) {
                    let result = self.operand(result);
                    self.todo.push((value, Some(result)));
                    return Some(());
                }
            }
        }
        let (arity, is_uniq) = (args.len() + usize::from(output.is_some()), &*name == "uniq" && output.is_none());
        let operation = Operation::find(&name, arity)
            .or_else(|| S::own_operation(&name, arity))
            .or_else(|| constant.filter(|_| arity == 1).map(Operation::Constant));
        if operation.is_none() && !is_uniq {
            return None;
        }
        let slots: Vec<Slot> = args.iter().map(|&arg| self.operand(arg)).chain(output).collect();
        match operation {
            Some(operation) => self.add(operation, atom, slots, node),
            None => self.uniq.push((slots, node)),
        }
        Some(())
    }
}

/// Gives the steps in order, and the constraints that never get their inputs. Among those that are
/// ready, the first as written goes first.
///
/// The graph has a node for each slot and each constraint, and an edge from a slot to each
/// constraint that reads it. Its edges out of a constraint cannot be drawn beforehand: which side
/// of `=` is the output, and which of two constraints defines a slot, depends on the order.
fn order<N>(constraints: &[Constraint<N>], known: &mut [bool]) -> (Vec<Instruction>, Vec<usize>) {
    let first = known.len();
    let mut graph = DiGraph::<(), ()>::new();
    (0..first + constraints.len()).for_each(|_| _ = graph.add_node(()));
    for (index, constraint) in constraints.iter().enumerate() {
        for &slot in constraint.slots[..constraint.operation.inputs()].iter().chain(&constraint.waits_for) {
            graph.add_edge(NodeIndex::new(slot), NodeIndex::new(first + index), ());
        }
    }
    let (mut steps, mut done) = (Vec::new(), vec![false; constraints.len()]);
    let mut candidates: BinaryHeap<_> = (0..constraints.len()).map(Reverse).collect();
    while let Some(Reverse(index)) = candidates.pop() {
        let Some(step) = ready(&constraints[index], known).filter(|_| !done[index]) else { continue };
        done[index] = true;
        if let Some(output) = step.output.filter(|_| !step.compares) {
            known[output] = true;
            let readers = graph.neighbors_directed(NodeIndex::new(output), Direction::Outgoing);
            candidates.extend(readers.map(|reader| Reverse(reader.index() - first)));
        }
        steps.push(step);
    }
    (steps, (0..constraints.len()).filter(|&index| !done[index]).collect())
}

fn ready<N>(constraint: &Constraint<N>, known: &[bool]) -> Option<Instruction> {
    if let (Operation::Equal(true), &[left, right]) = (&constraint.operation, &constraint.slots[..])
        && known[left] != known[right]
    {
        let (from, to) = if known[left] { (left, right) } else { (right, left) };
        return Some(Instruction {
            operation: Operation::Copy,
            name: constraint.name,
            reads: Vec::new(),
            inputs: [from][..].into(),
            output: Some(to),
            compares: false,
            shortcut: super::Shortcut::None,
        });
    }
    let (inputs, output) = constraint.slots.split_at(constraint.operation.inputs());
    let output = output.first().copied();
    let step = Instruction {
        operation: constraint.operation.clone(),
        name: constraint.name,
        reads: constraint.waits_for.clone(),
        inputs: inputs.into(),
        output,
        compares: output.is_some_and(|slot| known[slot]),
        shortcut: super::Shortcut::of(&constraint.name.name(), &constraint.operation, &constraint.slots),
    };
    inputs.iter().chain(&constraint.waits_for).all(|&slot| known[slot]).then_some(step)
}
