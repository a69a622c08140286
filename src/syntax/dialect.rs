//! The Prolog that a program was written for.

/// How to read a program where Prologs disagree.
///
/// ```
/// use andorra::{Dialect, Engine};
///
/// let mut engine = Engine::builder().dialect(Dialect::Swi).build();
/// assert!(engine.query(r#"string("text")"#)?.next().is_some());
/// # Ok::<(), andorra::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// ISO Prolog: `"text"` is a list of codes, and no goal runs after an error in a file.
    #[default]
    Andorra,
    /// SWI-Prolog: `"text"` is a string, a load goes on after an error, and terms are written its way.
    Swi,
}
