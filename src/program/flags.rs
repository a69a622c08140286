//! Flags that change how programs are read and run.

use super::Values;
use crate::syntax::{Conversions, DoubleQuotes};

/// The rule that picks the next goal to run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Schedule {
    /// Everything that involves no choice runs before a choice is made, as far as that pays.
    #[default]
    Andorra,
    /// Left to right.
    Prolog,
    /// The Basic Andorra Model all the way, whatever it costs.
    Basic,
}

/// Its name, as `--schedule` and the flag `schedule` have it.
impl std::fmt::Display for Schedule {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.pad(match self {
            Schedule::Andorra => "andorra",
            Schedule::Prolog => "prolog",
            Schedule::Basic => "basic",
        })
    }
}

/// What a call to an unknown predicate does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unknown {
    Error,
    Fail,
    Warning,
}

#[derive(Clone)]
pub struct Flags {
    pub schedule: Schedule,
    pub double_quotes: DoubleQuotes,
    pub unknown: Unknown,
    pub iso: bool,
    pub conversions: Conversions,
    /// The flag `char_conversion`.
    pub converts: bool,
    /// Whether the program has set `double_quotes`, and so knows what its texts are.
    pub chose_quotes: bool,
    pub warn_of_singletons: bool,
    pub warn_of_scattering: bool,
    pub doubt_declarations: bool,
    /// Flags that programs may set and read, and that the engine does not look at.
    pub others: Values,
}

impl Flags {
    /// The conversions that reading applies, if there are any.
    pub fn active_conversions(&self) -> Option<&Conversions> {
        (self.converts && !self.conversions.is_empty()).then_some(&self.conversions)
    }

    pub fn is_unchanged_from(&self, earlier: &Flags) -> bool {
        (self.double_quotes, self.unknown, self.iso) == (earlier.double_quotes, earlier.unknown, earlier.iso)
            && (self.converts, &self.conversions) == (earlier.converts, &earlier.conversions)
            && self.others.is_same(&earlier.others)
    }
}

impl Default for Flags {
    fn default() -> Flags {
        Flags {
            schedule: Schedule::default(),
            double_quotes: DoubleQuotes::Codes,
            unknown: Unknown::Error,
            iso: false,
            conversions: Conversions::default(),
            converts: false,
            chose_quotes: false,
            warn_of_singletons: true,
            warn_of_scattering: true,
            doubt_declarations: true,
            others: Values::default(),
        }
    }
}
