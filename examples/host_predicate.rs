//! A host predicate that waits for its input, and so prunes a search that is written before it.

use andorra::Engine;
use andorra::Mode::{In, Out};

const PROGRAM: &str = "
    city(oslo). city(riga). city(lisbon). city(valletta).

    short_tour([A, B, C], Letters) :-
        city(A), city(B), city(C),
        A @< B, B @< C,
        letters(A, X), letters(B, Y), letters(C, Z),
        Letters is X + Y + Z, Letters < 15.
";

/// The cities, and how many letters they have.
type Tour = (Vec<String>, usize);

fn tours() -> Result<Vec<Tour>, Box<dyn std::error::Error>> {
    let mut engine = Engine::from_source(PROGRAM)?;
    engine.define_pure("letters", &[In, Out], |inputs| Ok(Some(vec![inputs[0].to::<String>()?.len().into()])))?;
    let mut tours = Vec::new();
    for answer in engine.query("short_tour(Cities, Letters), Tour = Cities-Letters")? {
        tours.extend(answer?.get("Tour").map(|tour| tour.to()).transpose()?);
    }
    Ok(tours)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    tours()?.iter().for_each(|(cities, letters)| println!("{cities:?}: {letters} letters"));
    Ok(())
}

#[test]
fn one_tour_is_short() {
    assert_eq!(tours().unwrap(), [(["lisbon", "oslo", "riga"].map(String::from).to_vec(), 14)]);
}
