//! What-if reasoning: close each bridge in turn, see who is cut off, and take it back.

use andorra::{Engine, Error};

const PROGRAM: &str = "
    :- dynamic(bridge/2).
    bridge(town, mill). bridge(town, quay). bridge(mill, quay). bridge(quay, isle).

    reaches(From, To) :- From = To ; bridge(From, Next), reaches(Next, To).
    cut_off(Place) :- member(Place, [mill, quay, isle]), \\+ reaches(town, Place).
";

fn weak_points() -> Result<Vec<String>, Error> {
    let mut engine = Engine::from_source(PROGRAM)?;
    let (intact, mut found) = (engine.snapshot(), Vec::new());
    for (from, to) in [("town", "mill"), ("town", "quay"), ("mill", "quay"), ("quay", "isle")] {
        engine.query_with("retract(bridge(A, B))", &[("A", from.into()), ("B", to.into())])?.next().transpose()?;
        for answer in engine.query("cut_off(Place)")? {
            found.push(format!("without {from}-{to}: {}", answer?));
        }
        engine.restore(&intact);
    }
    Ok(found)
}

fn main() -> Result<(), Error> {
    weak_points().map(|lines| println!("{}", lines.join("\n")))
}

#[test]
fn two_bridges_matter() {
    assert_eq!(weak_points().unwrap(), ["without town-mill: Place = mill", "without quay-isle: Place = isle"]);
}
