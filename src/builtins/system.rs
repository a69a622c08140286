//! Files, the environment, dates and digests.

use std::path::Path;

use jiff::tz::{Offset, TimeZone};
use jiff::{Timestamp, ZonedDateTime};

use super::{Entry, effect, pure};
use crate::machine::{Context, Outcome, Stop};
use crate::term::{Number, Word};

pub const BUILTINS: &[Entry] = &[
    effect("exists_file", "+", |c, a| c.file_name(a[0]).map(|name| c.host.files.read(Path::new(&name)).is_ok())),
    effect("delete_file", "+", delete_file),
    effect("$directory", "+-", directory),
    effect("$absolute_path", "+-", absolute_path),
    effect("$getenv", "+-", get_variable),
    effect("$setenv", "++", |c, a| set_variable(c, a[0], Some(a[1]))),
    effect("$unsetenv", "+", |c, a| set_variable(c, a[0], None)),
    effect("$local_offset", "+--", local_offset),
    pure("$civil", "++-", civil),
    pure("$format_time", "++++-", format_time),
    pure("$md5", "+-", |c, a| c.text(a[0]).and_then(|text| c.give_atom(a[1], &format!("{:x}", md5::compute(text))))),
];

fn delete_file(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let name = context.file_name(args[0])?;
    context.host.files.remove(Path::new(&name)).map(|()| true).map_err(|error| context.open_error(&error, args[0]))
}

/// The names in a directory, in order. It fails if there is none to read.
fn directory(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let name = context.file_name(args[0])?;
    let Ok(mut paths) = context.host.files.list(Path::new(&name)) else { return Ok(false) };
    paths.sort();
    let names: Vec<Word> = paths.iter().map(|path| context.heap.atom(&path.to_string_lossy())).collect();
    context.give_with(args[1], |heap| heap.list(&names))
}

fn absolute_path(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let name = context.file_name(args[0])?;
    let path = context.host.files.identify(&context.host.files.identify(Path::new(".")).join(name));
    context.give_atom(args[1], &path.to_string_lossy())
}

fn variable_name(context: &mut Context<'_>, name: Word) -> Result<String, Stop> {
    let text = context.text(name)?;
    if context.host.environment.is_some() {
        Ok(text)
    } else {
        Err(context.permission_error("access", "environment_variable", name))
    }
}

fn get_variable(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let name = variable_name(context, args[0])?;
    let value = context.host.environment.as_ref().and_then(|variables| variables.get(&name)).cloned();
    value.map_or(Ok(false), |value| context.give_atom(args[1], &value))
}

fn set_variable(context: &mut Context<'_>, name: Word, value: Option<Word>) -> Outcome {
    let (name, value) = (variable_name(context, name)?, value.map(|value| context.text(value)).transpose()?);
    let variables = context.host.environment.get_or_insert_default();
    _ = match value {
        Some(value) => variables.insert(name, value),
        None => variables.remove(&name),
    };
    Ok(true)
}

fn timestamp(context: &mut Context<'_>, stamp: Word) -> Result<Timestamp, Stop> {
    let seconds = context.heap.as_number(stamp).ok_or_else(|| context.expected("number", stamp))?.to_f64();
    let microseconds = Some((seconds * 1e6).round()).filter(|count| count.is_finite());
    microseconds
        .and_then(|count| Timestamp::from_microsecond(count as i64).ok())
        .ok_or_else(|| context.representation_error("time"))
}

/// An offset counts seconds west of Greenwich, as in SWI-Prolog.
fn zoned(context: &mut Context<'_>, stamp: Word, west: Word) -> Result<ZonedDateTime, Stop> {
    let (stamp, seconds) = (timestamp(context, stamp)?, context.integer(west)?);
    let offset = i32::try_from(seconds.saturating_neg()).ok().and_then(|east| Offset::from_seconds(east).ok());
    Ok(stamp.to_zoned_datetime(TimeZone::fixed(offset.ok_or_else(|| context.domain_error("utc_offset", west))?)))
}

/// The offset of the local time zone at a moment, and `Name-IsSummerTime`.
fn local_offset(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let zone = TimeZone::system();
    let found = zone.to_offset_info(timestamp(context, args[0])?);
    let pair = [context.heap.atom(found.abbreviation()), found.dst().is_dst().to_string().as_str().into()];
    Ok(context.give(args[1], Word::int((-found.offset().seconds()).into()))?
        && context.give_with(args[2], |heap| heap.named("-", &pair))?)
}

/// The list of the year, month, day, hour, minute and second of a moment.
fn civil(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let time = zoned(context, args[0], args[1])?;
    let second =
        context.heap.number(&Number::Float(f64::from(time.second()) + f64::from(time.subsec_nanosecond()) / 1e9));
    let whole = [time.year(), time.month().into(), time.day().into(), time.hour().into(), time.minute().into()];
    let fields: Vec<Word> = whole.into_iter().map(|field| Word::int(field.into())).chain([second]).collect();
    context.give_with(args[2], |heap| heap.list(&fields))
}

/// Takes a format, a stamp, an offset and the name of its zone.
fn format_time(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let (time, zone) = (zoned(context, args[1], args[2])?, context.text(args[3])?.replace('%', "%%"));
    // Where the C library, or SWI-Prolog, differs from `jiff`.
    let differences =
        [("%Z", &*zone), ("%f", "%6f"), ("%+", "%c"), ("%c", "%a %b %e %T %Y"), ("%x", "%D"), ("%r", "%I:%M:%S %p")];
    let respell = |part: &str| differences.iter().fold(part.to_owned(), |part, (from, to)| part.replace(from, to));
    let format = context.text(args[0])?.split("%%").map(respell).collect::<Vec<_>>().join("%%");
    let text = jiff::fmt::strtime::format(&format, &time).map_err(|_| context.domain_error("time_format", args[0]))?;
    context.give_with(args[4], |heap| heap.string(&text))
}
