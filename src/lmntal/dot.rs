//! A process as a Graphviz drawing.

use super::graph::{Graph, Port, ROOT};
use super::print::name;

/// Graphviz refuses a string of over 16,384 bytes, and cannot lay out a very wide node.
const MAX_LINE: usize = 200;

/// `text` as a DOT string, in which nothing has a meaning of its own. A long one is wrapped, and made of pieces.
pub fn quoted(text: &str) -> String {
    let escaped = |piece: &[char]| {
        String::from_iter(piece).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace('\n', "\\n")
    };
    let characters: Vec<char> = text.chars().collect();
    format!("\"{}\"", characters.chunks(MAX_LINE).map(escaped).collect::<Vec<_>>().join("\\n\" + \""))
}

/// Membranes are clusters, which `petgraph` does not draw. Each end of a link has its port's number.
/// A hyperlink is a small circle, with a dashed line to each of its ends.
pub fn process_dot(graph: &Graph) -> String {
    let (mut out, mut links) = (String::from("graph {\n"), String::new());
    let (mut todo, mut hyperlinks) = (vec![Some(ROOT)], rustc_hash::FxHashMap::default());
    while let Some(next) = todo.pop() {
        let Some(membrane) = next else {
            out.push_str("}\n");
            continue;
        };
        if membrane != ROOT {
            let label = graph[membrane].name.map(|name| name.to_string()).unwrap_or_default();
            out.push_str(&format!(
                "subgraph cluster_{0} {{\nlabel={1}; style=rounded; m{0} [style=invis, shape=point]\n",
                membrane.0,
                quoted(&label)
            ));
            todo.push(None);
        }
        for atom in graph[membrane].atoms() {
            if let Some(hyperlink) = graph[atom].datum.hyperlink() {
                let next = hyperlinks.len();
                let number = *hyperlinks.entry(hyperlink.number).or_insert_with(|| {
                    let attribute =
                        hyperlink.attribute.as_ref().map(|attribute| format!(":{}", name(attribute, false)));
                    let label = quoted(&format!("!H{next}{}", attribute.unwrap_or_default()));
                    links.push_str(&format!("h{next} [label={label}, shape=circle, style=dashed]\n"));
                    next
                });
                out.push_str(&format!("a{} [shape=point]\n", atom.0));
                links.push_str(&format!("a{} -- h{number} [style=dashed]\n", atom.0));
            } else {
                out.push_str(&format!("a{} [label={}]\n", atom.0, quoted(&name(&graph[atom].datum, false))));
            }
            for (far, port) in graph[atom].ports.iter().zip(0..).filter(|(far, port)| Port(atom, *port) < **far) {
                links.push_str(&format!(
                    "a{} -- a{} [taillabel={}, headlabel={}]\n",
                    atom.0,
                    far.0.0,
                    port + 1,
                    far.1 + 1
                ));
            }
        }
        todo.extend(graph[membrane].children.iter().copied().map(Some));
    }
    out + &links + "}\n"
}
