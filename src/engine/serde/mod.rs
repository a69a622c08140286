//! Between terms and the host's own types, by `serde`.

mod de;
mod ser;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Answer, Engine, Error, Query, Term};
use crate::diagnostic::{Diagnostic, Problem};

/// Both directions recurse, so they refuse to nest deeper than this. The items of a list do not nest.
const MAX_DEPTH: usize = 256;

/// Why a value could not be turned into a term, or a term into a value.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct SerdeError(String);

impl SerdeError {
    fn too_deep() -> SerdeError {
        SerdeError(format!("it is nested more than {MAX_DEPTH} deep"))
    }
}

impl serde::ser::Error for SerdeError {
    fn custom<T: std::fmt::Display>(message: T) -> SerdeError {
        SerdeError(message.to_string())
    }
}

impl serde::de::Error for SerdeError {
    fn custom<T: std::fmt::Display>(message: T) -> SerdeError {
        SerdeError(message.to_string())
    }
}

impl From<SerdeError> for Error {
    fn from(error: SerdeError) -> Error {
        Error::Source(vec![Diagnostic::error(Problem::Exception(error.0), None)])
    }
}

/// `RoomSize` as `room_size`.
fn snake_case(name: &str) -> String {
    let mut snake = String::new();
    for (before, character) in std::iter::once('_').chain(name.chars()).zip(name.chars()) {
        snake.extend((character.is_uppercase() && before != '_' && !before.is_uppercase()).then_some('_'));
        snake.extend(character.to_lowercase());
    }
    snake
}

/// `room_size` as `RoomSize`.
fn variable_name(field: &str) -> String {
    let capitalised =
        |word: &str| word.chars().take(1).flat_map(char::to_uppercase).chain(word.chars().skip(1)).collect::<String>();
    field.split('_').map(capitalised).collect()
}

impl Term {
    /// The term for a value of any type that `serde` can serialise.
    ///
    /// | Rust | Term |
    /// |---|---|
    /// | a number; a `bool`; text or a `char` | a number; `true` or `false`; an atom |
    /// | a struct or a variant, `RoomSize { a, b }` | `room_size(A, B)`; with no fields, `room_size` |
    /// | a newtype struct | what it holds |
    /// | `None`; `Some(a)` | `none`; `some(A)` |
    /// | a sequence; a map; a tuple | a list; a list of `Key-Value`; `(A, B)` |
    ///
    /// ```
    /// #[derive(serde::Serialize, serde::Deserialize, Debug, PartialEq)]
    /// enum Shape { Dot, Square { side: u32 } }
    ///
    /// let term = andorra::Term::serialize(&vec![Shape::Dot, Shape::Square { side: 2 }])?;
    /// assert_eq!(term.to_string(), "[dot,square(2)]");
    /// assert_eq!(term.deserialize::<Vec<Shape>>()?[1], Shape::Square { side: 2 });
    /// # Ok::<(), andorra::SerdeError>(())
    /// ```
    pub fn serialize(value: &(impl Serialize + ?Sized)) -> Result<Term, SerdeError> {
        ser::build(value).map(|(term, _)| term)
    }

    /// The reverse of [`Term::serialize`]. It also reads a string as text, `A-B` or a list as a tuple,
    /// a list of `Field=Value` as a struct, an unbound variable as `None`, and any other term as `Some`.
    pub fn deserialize<T: DeserializeOwned>(&self) -> Result<T, SerdeError> {
        T::deserialize(de::Reader::new(self.clone()))
    }
}

impl Answer {
    /// The values of the variables as a struct, whose field `room_size` takes `RoomSize`; or as a
    /// map from their names; or as a tuple, in order. Those whose names start with `_` are left out.
    ///
    /// ```
    /// #[derive(serde::Serialize)]
    /// struct Budget { limit: u32 }
    /// #[derive(serde::Deserialize)]
    /// struct Offer { item: String, unit_price: u32 }
    ///
    /// let mut engine = andorra::Engine::from_source("price(jam, 5). price(tea, 3).")?;
    /// let mut offers = engine.query_from("price(Item, UnitPrice), UnitPrice < Limit", &Budget { limit: 4 })?;
    /// let offer: Offer = offers.next().unwrap()?.deserialize()?;
    /// assert_eq!((offer.item.as_str(), offer.unit_price), ("tea", 3));
    /// # Ok::<(), andorra::Error>(())
    /// ```
    pub fn deserialize<T: DeserializeOwned>(&self) -> Result<T, SerdeError> {
        T::deserialize(de::Bindings(self.shown().cloned().collect()))
    }
}

impl Engine {
    /// As [`Engine::query_with`], with the values in a struct: its field `room_size` gives `RoomSize`.
    pub fn query_from(&mut self, text: &str, values: &impl Serialize) -> Result<Query<'_>, Error> {
        let (term, fields) = ser::build(values)?;
        if fields.is_empty() {
            return Err(SerdeError("the values of a query must be a struct with named fields".into()).into());
        }
        let names: Vec<String> = fields.into_iter().map(variable_name).collect();
        self.query_with(text, &names.iter().map(String::as_str).zip(term.args()).collect::<Vec<_>>())
    }
}
