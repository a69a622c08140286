//! The rules of a file that are more than the rules of their own membrane: modules, and initial rules.

use rustc_hash::FxHashMap;

use super::parser::{Node, NodeId, Tree};
use crate::term::Atom;

/// The modules that need no definition.
const LIBRARY: [(&str, &str); 4] = [
    ("integer", include_str!("../../prelude/lmntal/integer.lmn")),
    ("list", include_str!("../../prelude/lmntal/list.lmn")),
    ("nlmem", include_str!("../../prelude/lmntal/nlmem.lmn")),
    ("string", include_str!("../../prelude/lmntal/string.lmn")),
];

/// When a rule applies.
#[derive(Clone, Copy, PartialEq)]
pub enum Stage {
    /// In the membrane that has it, once the first state has been built.
    Main,
    /// At the top level, to build the first state.
    Initial,
    InitialEverywhere,
}

pub fn library_text(module: &str) -> Option<&'static str> {
    LIBRARY.iter().find(|entry| entry.0 == module).map(|entry| entry.1)
}

pub fn library_names() -> String {
    LIBRARY.map(|entry| entry.0).join(", ")
}

fn is_rule(tree: &Tree, node: NodeId) -> bool {
    matches!(tree.nodes[node], Node::Rule { .. })
}

/// The rules of each module: those of every membrane that holds `module(Name)`.
pub fn definitions(tree: &Tree) -> FxHashMap<Atom, Vec<NodeId>> {
    let mut modules: FxHashMap<Atom, Vec<NodeId>> = FxHashMap::default();
    for node in &tree.nodes {
        let Node::Membrane { items, .. } = node else { continue };
        let items = tree.ungrouped(items);
        for &item in &items {
            if let Some(&[name]) = tree.arguments(item, "module")
                && let Node::Atom { name, args, .. } = &tree.nodes[name]
                && args.is_empty()
            {
                modules.entry(*name).or_default().extend(items.iter().filter(|&&item| is_rule(tree, item)));
            }
        }
    }
    // A head may look for a module's membrane, and that defines nothing.
    modules.retain(|name, rules| !rules.is_empty() || library_text(&name.name()).is_none());
    modules
}

/// The items of the initial process, and the initial rules that were taken out of it.
pub fn split_initial(tree: &Tree) -> (Vec<NodeId>, FxHashMap<NodeId, Stage>) {
    let (mut process, mut stages) = (tree.ungrouped(&tree.top), FxHashMap::default());
    process.retain(|&item| {
        let Node::Membrane { name: Some(name), items, .. } = &tree.nodes[item] else { return true };
        let stage = match &*name.name() {
            "initial_ruleset" => Stage::Initial,
            "initial_system_ruleset" => Stage::InitialEverywhere,
            _ => return true,
        };
        let rules = tree.ungrouped(items);
        let is_ordinary = !rules.iter().all(|&rule| is_rule(tree, rule));
        stages.extend(rules.into_iter().filter(|_| !is_ordinary).map(|rule| (rule, stage)));
        is_ordinary
    });
    (process, stages)
}
