//! A process as a Graphviz drawing.

use super::graph::{Graph, Port, ROOT};
use super::print::name;

/// `text` as a DOT string, in which nothing has a meaning of its own.
pub fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace('\n', "\\n"))
}

/// Membranes are clusters, which `petgraph` does not draw. Each end of a link has its port's number.
pub fn process_dot(graph: &Graph) -> String {
    let (mut out, mut links) = (String::from("graph {\n"), String::new());
    let mut todo = vec![Some(ROOT)];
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
            out.push_str(&format!("a{} [label={}]\n", atom.0, quoted(&name(&graph[atom].datum, false))));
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
