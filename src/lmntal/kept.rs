//! The atoms that a rule takes and gives back, at most with other constants on their ports. They stay
//! where they are, which spares the work of rebuilding them and of matching them again.

use rustc_hash::FxHashMap;

use super::flatten::End;
use super::rule::{Gives, Rule, Takes};
use crate::guard::Slot;

/// For each atom and each context of one side, whether it is left alone.
pub struct Parts {
    pub atoms: Vec<bool>,
    pub contexts: Vec<bool>,
}

pub struct Kept {
    pub head: Parts,
    pub body: Parts,
    /// A port of the head, and the new value of the constant on it.
    pub updates: Vec<((usize, usize), Slot)>,
    /// Whether the rule does nothing else.
    pub is_all: bool,
}

/// A port that has a constant on both sides: its number, and the contexts of the head and the body.
type Constant = (usize, usize, usize);

impl Kept {
    pub fn of(rule: &Rule) -> Kept {
        let [head, body] = [&rule.head, &rule.body]
            .map(|side| Parts { atoms: vec![false; side.atoms.len()], contexts: vec![false; side.contexts.len()] });
        let mut kept = Kept { head, body, updates: Vec::new(), is_all: false };
        // The first process is the body of a rule with no head, and may be huge.
        if rule.head.atoms.is_empty() {
            return kept;
        }
        let partners = rule.body.links.iter().flat_map(|&[a, b]| [(a, b), (b, a)]).collect();
        for old in 0..rule.head.atoms.len() {
            let mut unpaired = (0..rule.body.atoms.len()).filter(|&new| !kept.body.atoms[new]);
            if let Some((new, constants)) = unpaired.find_map(|new| Some((new, alike(rule, &partners, old, new)?))) {
                kept.keep(rule, old, new, constants);
            }
        }
        let is_flat = rule.head.membranes.len() + rule.body.membranes.len() == 2
            && rule.body.rules.is_empty()
            && rule.body.modules.is_empty();
        kept.is_all = is_flat
            && rule.body.links.iter().all(|link| kept.has(link))
            && [&kept.head, &kept.body].iter().all(|parts| parts.atoms.iter().chain(&parts.contexts).all(|&is| is));
        kept
    }

    fn keep(&mut self, rule: &Rule, old: usize, new: usize, constants: Vec<Constant>) {
        (self.head.atoms[old], self.body.atoms[new]) = (true, true);
        for (port, taken, given) in constants {
            (self.head.contexts[taken], self.body.contexts[given]) = (true, true);
            if let Gives::Constant(slot) = rule.gives[given]
                && rule.takes[taken] != Takes::Constant(slot)
            {
                self.updates.push(((old, port), slot));
            }
        }
    }

    /// Whether a link of the body is there already.
    pub fn has(&self, link: &[End; 2]) -> bool {
        link.iter().any(|end| matches!(*end, End::Port(atom, _) if self.body.atoms[atom]))
    }
}

/// The constants of an atom of the head, if nothing else tells it from an atom of the body.
fn alike(rule: &Rule, in_body: &FxHashMap<End, End>, old: usize, new: usize) -> Option<Vec<Constant>> {
    let (before, after, mut constants) = (&rule.head.atoms[old], &rule.body.atoms[new], Vec::new());
    if (&before.datum, before.arity, before.membrane, after.membrane) != (&after.datum, after.arity, 0, 0) {
        return None;
    }
    for port in 0..before.arity {
        match (*rule.partners.get(&End::Port(old, port))?, *in_body.get(&End::Port(new, port))?) {
            (End::Free(taken), End::Free(given)) if taken == given => {}
            (End::Context(taken, _), End::Context(given, _))
                if matches!((rule.takes[taken], rule.gives[given]), (Takes::Constant(_), Gives::Constant(_)))
                    && (rule.head.contexts[taken].membrane, rule.body.contexts[given].membrane) == (0, 0) =>
            {
                constants.push((port, taken, given))
            }
            _ => return None,
        }
    }
    Some(constants)
}
