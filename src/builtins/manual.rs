//! The reference pages, for `help/1` and `apropos/1`.

use super::{Entry, effect};
use crate::machine::{Context, Outcome};
use crate::term::{Word, atoms};

pub const BUILTINS: &[Entry] = &[effect("$manual", "-", manual)];

const PREDICATES: &str = include_str!("../../docs/predicates.md");
const LIBRARIES: &str = include_str!("../../docs/libraries.md");

/// The first and the last cell of each row of a table that lists predicates.
fn entries(page: &str) -> impl Iterator<Item = [String; 2]> {
    page.lines().filter(|line| line.starts_with("| `")).filter_map(|row| {
        let cells: Vec<&str> = row.trim_matches(['|', ' ']).split(" | ").collect();
        Some([cells.first()?, cells.last()?].map(|cell| cell.replace('`', "").replace("\\|", "|")))
    })
}

/// Gives a list of `Predicates-Meaning`.
fn manual(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    context.give_with(args[0], |heap| {
        let pair = |cells: [String; 2]| {
            let cells = cells.map(|cell| heap.string(&cell));
            heap.compound(atoms::MINUS, &cells)
        };
        let pairs: Vec<Word> = entries(PREDICATES).chain(entries(LIBRARIES)).map(pair).collect();
        heap.list(&pairs)
    })
}
