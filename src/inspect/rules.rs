//! How guarded rules are matched, in words.

use crate::guard::{Guard, Instruction, Operation, Slot};
use crate::lmntal::{self, Program};
use crate::program::{Database, Occurrence};
use crate::syntax::Place;

pub struct RuleReport {
    pub name: Option<String>,
    pub place: Option<Place>,
    /// The constraints in the order that they are tried, each with what it waits for.
    pub guard: Vec<(String, Vec<String>)>,
    /// For each head that can start a match, how the others are found.
    pub joins: Vec<String>,
}

pub fn term_rules(database: &Database) -> Vec<RuleReport> {
    let mut occurrences: Vec<&Occurrence> =
        database.rules.atoms.iter().flat_map(|atom| &atom.occurrences).map(|found| &**found).collect();
    occurrences.sort_by_key(|occurrence| occurrence.rule.number);
    let join = |occurrence: &&Occurrence| {
        let name = |head: &crate::program::Head| database.rules.atoms[head.atom].key;
        let partners = occurrence.heads[1..].iter().map(|head| match head.lookup {
            Some(position) => format!("finds {} by the index on its argument {}", name(head), position + 1),
            None => format!("scans every {}", name(head)),
        });
        in_words(name(&occurrence.heads[0]).to_string(), partners.collect())
    };
    let report = |ways: &[&Occurrence]| {
        let rule = &ways[0].rule;
        let name = rule.name.map(|name| name.to_string());
        RuleReport {
            name,
            place: Some(rule.place.clone()),
            guard: constraints(&rule.guard),
            joins: distinct(ways.iter().map(join)),
        }
    };
    occurrences.chunk_by(|a, b| a.rule.number == b.rule.number).map(report).collect()
}

pub fn graph_rules(program: &Program) -> Vec<RuleReport> {
    let report = |(id, compiled): (usize, &lmntal::Compiled)| {
        let rule = &compiled.rule;
        let atom = |atom: usize| {
            format!("{}/{}", lmntal::name(&rule.head.atoms[atom].datum, false), rule.head.atoms[atom].arity)
        };
        let join = |trigger: &lmntal::Trigger| {
            let partners = trigger.plan.ops.iter().filter_map(|op| match *op {
                lmntal::Op::Follow { to, .. } => Some(format!("follows a link to {}", atom(to.0))),
                lmntal::Op::SearchAtom(wanted) => Some(format!("scans the index of {} in its membrane", atom(wanted))),
                lmntal::Op::LookUp { port: (wanted, port), .. } => {
                    Some(format!("finds {} by the index on its port {}", atom(wanted), port + 1))
                }
                lmntal::Op::SearchMembrane(_) => Some("scans the membranes".into()),
                _ => None,
            });
            let start = if let lmntal::Start::Atom(start) = trigger.start { atom(start) } else { "membrane".into() };
            in_words(start, partners.collect())
        };
        RuleReport {
            name: rule.name.map(|name| name.to_string()),
            place: Some(compiled.place()),
            guard: constraints(&rule.guard),
            joins: distinct(program.triggers.iter().filter(|trigger| trigger.rule == id).map(join)),
        }
    };
    let is_own = |rule: &(usize, &lmntal::Compiled)| std::sync::Arc::ptr_eq(&rule.1.source, &program.source);
    program.rules.iter().enumerate().skip(1).filter(is_own).map(report).collect()
}

fn distinct(lines: impl Iterator<Item = String>) -> Vec<String> {
    let mut seen = rustc_hash::FxHashSet::default();
    lines.filter(|line| seen.insert(line.clone())).collect()
}

fn in_words(start: String, partners: Vec<String>) -> String {
    format!("a new {start} {}", if partners.is_empty() { "needs no partner".into() } else { partners.join(", then ") })
}

fn constraints(guard: &Guard) -> Vec<(String, Vec<String>)> {
    let is_named = |slot: Slot| guard.names.get(slot).is_some_and(Option::is_some);
    let constant = |slot: Slot| {
        let defines = |step: &&Instruction| step.output == Some(slot) && !step.compares && !is_named(slot);
        match &guard.steps.iter().find(defines)?.operation {
            Operation::Constant(value) => Some(lmntal::name(value, false)),
            _ => None,
        }
    };
    let is_temporary = |slot: &Slot| !is_named(*slot) && constant(*slot).is_none();
    let name = |slot: Slot| {
        let known = guard.names.get(slot).cloned().flatten().or_else(|| constant(slot));
        known.unwrap_or_else(|| format!("_{}", (0..=slot).filter(is_temporary).count()))
    };
    let waited = |slots: Vec<Slot>| slots.into_iter().filter(|&slot| constant(slot).is_none()).map(name).collect();
    let constraint = |step: &Instruction| {
        let value = match (&step.operation, &step.inputs[..]) {
            (Operation::Evaluate, &[goal]) => return (name(goal), waited(step.reads.clone())),
            (Operation::Constant(value), _) => lmntal::name(value, false),
            (Operation::Copy, &[from]) => name(from),
            (_, &[left, right]) => format!("{} {} {}", name(left), step.name, name(right)),
            (_, inputs) => format!("{}({})", step.name, inputs.iter().map(|&slot| name(slot)).collect::<String>()),
        };
        (
            step.output.map_or(value.clone(), |output| format!("{} = {value}", name(output))),
            waited(step.needs().collect()),
        )
    };
    let uniq = |slots: &Vec<Slot>| {
        (
            format!("uniq({})", slots.iter().map(|&slot| name(slot)).collect::<Vec<_>>().join(", ")),
            waited(slots.clone()),
        )
    };
    let is_shown = |step: &&Instruction| step.compares || step.output.is_none_or(|output| constant(output).is_none());
    guard.steps.iter().filter(is_shown).map(constraint).chain(guard.uniq.iter().map(uniq)).collect()
}
