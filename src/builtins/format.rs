//! `format/2`, with SWI-Prolog's directives and column stops.

use std::str::Chars;

use super::streams::Direction;
use super::writing::{printed, written_with};
use super::{Entry, control};
use crate::io::column_after;
use crate::machine::{Machine, Outcome, Stop};
use crate::program::Class::Effect;
use crate::syntax::WriteOptions;
use crate::term::{ListEnd, Number, Word, atoms};

pub const BUILTINS: &[Entry] = &[
    control(Effect, "format", "+", |m, a| format(m, &[a[0], Word::NIL])),
    control(Effect, "format", "+?", format),
    control(Effect, "format", "?+?", format),
];

fn format(machine: &mut Machine, args: &[Word]) -> Outcome {
    let is_sink = args.len() == 3
        && machine
            .vm
            .heap
            .functor(args[0])
            .is_some_and(|functor| matches!(functor.arity(), 1 | 2) && functor.name() != atoms::STREAM);
    let stream = if is_sink { None } else { Some(machine.context().with_stream(args, 2, Direction::Output, false)?.0) };
    let (template, values) = (machine.context().text(args[args.len() - 2])?, args[args.len() - 1]);
    let values = match machine.vm.heap.items(values) {
        (items, ListEnd::Nil) => items,
        _ => vec![values],
    };
    let column = stream.and_then(|id| machine.host.streams.writer(id)).map_or(0, |output| output.position.column);
    let mut formatter = Formatter {
        machine,
        values: values.into_iter(),
        out: String::new(),
        column,
        stop: (0, column),
        fills: Vec::new(),
    };
    let (formatted, text) = (formatter.run(template.chars()), formatter.out);
    match (stream, formatted) {
        // SWI-Prolog writes as it goes.
        (Some(id), Err(stop)) if machine.database.is_swi() => machine.context().emit(id, &text).and(Err(stop)),
        (_, Err(stop)) => Err(stop),
        (Some(id), Ok(())) => machine.context().emit(id, &text),
        (None, Ok(())) => machine.context().give_text_as(args[0], &text),
    }
}

struct Formatter<'a> {
    machine: &'a mut Machine,
    values: std::vec::IntoIter<Word>,
    out: String,
    column: usize,
    /// The latest column stop: its offset in `out`, and its column.
    stop: (usize, usize),
    /// Where padding goes before the next stop, and with what.
    fills: Vec<(usize, char)>,
}

impl Formatter<'_> {
    fn fault(&mut self, message: &str) -> Stop {
        self.machine.context().error("format", &[message.into()])
    }

    fn value(&mut self) -> Result<Word, Stop> {
        self.values.next().ok_or_else(|| self.fault("format has too few arguments"))
    }

    fn push(&mut self, text: &str) {
        self.out.push_str(text);
        self.column = column_after(self.column, text);
        if text.contains('\n') {
            self.stop = (self.out.len(), 0);
            self.fills.clear();
        }
    }

    fn run(&mut self, mut template: Chars<'_>) -> Result<(), Stop> {
        loop {
            let rest = template.as_str();
            let (plain, rest) = rest.split_at(rest.find('~').unwrap_or(rest.len()));
            plain.split_inclusive('\n').for_each(|line| self.push(line));
            template = rest.chars();
            if template.next().is_none() {
                break;
            }
            let count = self.count(&mut template)?;
            // Every directive makes at least as much text as its count says.
            self.machine.context().reserve(count.unwrap_or(0).saturating_mul(8).saturating_add(self.out.len()))?;
            // A colon asks for the separators of the locale, and ours has none.
            let directive =
                template.find(|&c| c != ':').ok_or_else(|| self.fault("the format ends inside a directive"))?;
            let text = self.directive(directive, count)?;
            self.push(&text);
        }
        if self.values.len() > 0 { Err(self.fault("format has too many arguments")) } else { Ok(()) }
    }

    fn count(&mut self, template: &mut Chars<'_>) -> Result<Option<usize>, Stop> {
        let rest = template.as_str();
        if rest.starts_with('`') {
            return Ok(template.nth(1).map(|c| c as usize));
        }
        if rest.starts_with('*') {
            template.next();
            return self.value().and_then(|count| self.machine.context().natural(count)).map(Some);
        }
        let digits = rest.find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len());
        *template = rest[digits..].chars();
        Ok((digits > 0).then(|| rest[..digits].parse().unwrap_or(usize::MAX)))
    }

    fn directive(&mut self, directive: char, count: Option<usize>) -> Result<String, Stop> {
        Ok(match directive {
            '~' => "~".into(),
            'n' => "\n".repeat(count.unwrap_or(1)),
            'N' => if self.column > 0 { "\n" } else { "" }.into(),
            't' => {
                self.fills.push((self.out.len(), count.and_then(|code| char::from_u32(code as u32)).unwrap_or(' ')));
                String::new()
            }
            '|' => self.column_stop(count.unwrap_or(self.column)),
            '+' => self.column_stop(self.stop.1 + count.unwrap_or(8)),
            'w' | 'q' | 'p' | 'k' | 'a' | 's' | 'c' | 'i' | 'd' | 'D' | 'r' | 'R' | 'e' | 'f' | 'g' | '@' | 'I'
            | 'W' => {
                let value = self.value()?;
                self.of_value(directive, count, value)?
            }
            _ => return Err(self.fault(&format!("format has no directive ~{directive}"))),
        })
    }

    fn of_value(&mut self, directive: char, count: Option<usize>, value: Word) -> Result<String, Stop> {
        let machine = &mut *self.machine;
        match directive {
            'i' => Ok(String::new()),
            '@' => output_of(machine, value),
            'w' => machine.context().written(value, &WriteOptions::plain()),
            'p' => printed(machine, value),
            'W' => self.value().and_then(|options| written_with(self.machine, value, options)),
            'I' => Ok(grouped(&machine.context().whole_number(value)?.to_string(), count.unwrap_or(3).max(1), '_')),
            'd' | 'D' if machine.database.is_swi() && value.is_callable() => {
                let number = machine.context().number_of(value)?;
                let value = machine.vm.heap.number(&number);
                self.of_value(directive, count, value)
            }
            'q' => machine.context().written(value, &WriteOptions::quoted()),
            'k' => machine.context().written(value, &WriteOptions { ignore_ops: true, ..WriteOptions::quoted() }),
            'a' if value.is_atomic() => machine.context().atomic_text(value),
            'a' | 's' => machine.context().text(value),
            'c' => Ok(machine.context().code(value)?.to_string().repeat(count.unwrap_or(1))),
            'd' | 'D' => Ok(fixed_point(&machine.context().whole_number(value)?, count.unwrap_or(0), directive == 'D')),
            'r' | 'R' => {
                let number = machine.context().whole_number(value)?.to_big();
                let radix = count
                    .filter(|radix| (2..=36).contains(radix))
                    .ok_or_else(|| self.fault("~r needs a radix from 2 to 36"))?;
                let digits = number.to_str_radix(radix as u32);
                Ok(if directive == 'R' { digits.to_uppercase() } else { digits })
            }
            _ => Ok(floating(directive, &machine.context().number_of(value)?, count.unwrap_or(6))),
        }
    }

    /// Pads the text since the latest stop until it reaches `column`.
    fn column_stop(&mut self, column: usize) -> String {
        let padding = column.saturating_sub(self.column);
        let mut fills = std::mem::take(&mut self.fills);
        if fills.is_empty() {
            fills.push((self.out.len(), ' '));
        }
        let mut surplus = padding % fills.len();
        for &(offset, fill) in fills.iter().rev() {
            self.out.insert_str(offset, &fill.to_string().repeat(padding / fills.len() + std::mem::take(&mut surplus)));
        }
        self.column += padding;
        self.stop = (self.out.len(), self.column);
        String::new()
    }
}

/// What a goal writes. Its bindings are taken back.
fn output_of(machine: &mut Machine, goal: Word) -> Result<String, Stop> {
    let text = machine.vm.heap.var();
    let call = machine.vm.heap.named("$output_of", &[goal, text]);
    machine.solve_once(call, atoms::SYSTEM)?;
    let text = machine.vm.heap.deref(text);
    machine.context().text(text)
}

/// An integer with its digits in groups of `size`.
fn grouped(integer: &str, size: usize, separator: char) -> String {
    let mut text = String::new();
    for (index, digit) in integer.chars().enumerate() {
        text.extend(
            (text.ends_with(char::is_numeric) && (integer.len() - index).is_multiple_of(size)).then_some(separator),
        );
        text.push(digit);
    }
    text
}

/// An integer with a point before its last `decimals` digits.
fn fixed_point(number: &Number, decimals: usize, has_commas: bool) -> String {
    let digits = number.to_big().magnitude().to_string();
    let digits = "0".repeat((decimals + 1).saturating_sub(digits.len())) + &digits;
    let (whole, fraction) = digits.split_at(digits.len() - decimals);
    let sign = if number.is_negative() { "-" } else { "" };
    let text = if has_commas { sign.to_owned() + &grouped(whole, 3, ',') } else { format!("{sign}{whole}") };
    if decimals > 0 { format!("{text}.{fraction}") } else { text }
}

/// As C's `%e`, `%f` and `%g`. An integer is written exactly.
fn floating(directive: char, number: &Number, precision: usize) -> String {
    /// No float has more digits than this, and Rust's formatter takes no more than 65,535.
    const EXACT: usize = 1100;
    let (value, shown) = (number.to_f64(), precision.min(EXACT));
    let zeros = "0".repeat(precision - shown);
    let scientific = |precision: usize| {
        let text = format!("{value:.precision$e}");
        let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
        (digits.to_owned(), exponent.parse::<i32>().unwrap_or(0))
    };
    match directive {
        'f' if !number.is_float() => {
            format!("{number}{}{}", if precision > 0 { "." } else { "" }, "0".repeat(precision))
        }
        _ if !value.is_finite() => Number::Float(value).to_string(),
        'f' => format!("{value:.shown$}{zeros}"),
        'e' => {
            let (digits, exponent) = scientific(shown);
            format!("{digits}{zeros}e{exponent:+03}")
        }
        _ => {
            let trimmed = |text: &str| {
                if text.contains('.') {
                    text.trim_end_matches('0').trim_end_matches('.').to_owned()
                } else {
                    text.to_owned()
                }
            };
            match scientific(shown.max(1) - 1) {
                (_, exponent) if (-4..shown.max(1) as i32).contains(&exponent) => {
                    trimmed(&format!("{value:.*}", (shown.max(1) as i32 - 1 - exponent) as usize))
                }
                (digits, exponent) => format!("{}e{exponent:+03}", trimmed(&digits)),
            }
        }
    }
}
