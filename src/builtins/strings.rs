//! SWI-Prolog's strings. Any text serves as one, so they work on code lists too.

use super::atoms::{CHARS, CODES, ITEM_BYTES, Spelling, concat};
use super::terms::or_wait_for;
use super::{Entry, conversion, pure};
use crate::machine::{Context, Outcome};
use crate::syntax::parse_number;
use crate::term::{Atom, Heap, Word};

pub const BUILTINS: &[Entry] = &[
    conversion("string_codes", "+-", |c, a| spelling(c, a, CODES)),
    conversion("string_chars", "+-", |c, a| spelling(c, a, CHARS)),
    conversion("atom_string", "+-", |c, a| {
        a[0].as_atom().inspect(|name| c.doubt_string(&name.name()));
        convert(c, a, [Heap::atom, Heap::string])
    }),
    conversion("string_to_atom", "+-", |c, a| convert(c, a, [Heap::string, Heap::atom])),
    conversion("number_string", "-+", number_string),
    conversion("$string_concat", "++i--", concat_or_check),
    conversion("$string_join", "++?--", join),
    pure("text_to_string", "+-", |c, a| transform(c, a, str::to_owned)),
    pure("string_upper", "+-", |c, a| transform(c, a, str::to_uppercase)),
    pure("string_lower", "+-", |c, a| transform(c, a, str::to_lowercase)),
    pure("split_string", "+++-", split_string),
    pure("$char_class", "++", char_class),
    pure("$char_cases", "+--", char_cases),
];

fn spelling(context: &mut Context<'_>, args: &[Word], (_, list): Spelling) -> Outcome {
    convert(context, args, [Heap::string, list])
}

/// Makes the second argument from the first, or else the first from the second.
fn convert(context: &mut Context<'_>, args: &[Word], makers: [super::atoms::Maker; 2]) -> Outcome {
    let from = usize::from(args[0].is_var());
    let text = context.text(args[from]).map_err(or_wait_for(args[if from == 1 { 0 } else { from }]))?;
    context.give_text(args[1 - from], &text, makers[1 - from])
}

fn transform(context: &mut Context<'_>, args: &[Word], change: fn(&str) -> String) -> Outcome {
    let text = change(&context.text(args[0])?);
    if !args[0].is_compound() {
        context.doubt_string(&text);
    }
    context.give_with(args[1], |heap| heap.string(&text))
}

fn number_string(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    if args[1].is_var() {
        let text = context.atomic_text(args[0]).map_err(or_wait_for(args[1]))?;
        return context.give_with(args[1], |heap| heap.string(&text));
    }
    let number = parse_number(context.text(args[1])?.trim());
    number.map_or(Ok(false), |number| context.give_with(args[0], |heap| heap.number(&number)))
}

fn split_string(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let (text, separators, padding) = (context.text(args[0])?, context.text(args[1])?, context.text(args[2])?);
    context.reserve(text.matches(|c| separators.contains(c)).count() * ITEM_BYTES)?;
    let is_padding = |c: char| padding.contains(c);
    let (mut rest, mut fields) = (Some(text.trim_matches(is_padding)), Vec::new());
    while let Some(text) = rest {
        // Padding is skipped first, so separators that are padding too count as one.
        let text = text.trim_start_matches(is_padding);
        let split = text.split_once(|c| separators.contains(c));
        let field = split.map_or(text, |split| split.0).trim_end_matches(is_padding);
        context.doubt_string(field);
        fields.push(context.heap.string(field));
        rest = split.map(|split| split.1);
    }
    context.give_with(args[3], |heap| heap.list(&fields))
}

fn char_class(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    type Test = fn(char) -> bool;
    let classes: [(&str, Test); 17] = [
        ("alnum", char::is_alphanumeric),
        ("alpha", |c| c.is_alphanumeric() || c == '_'),
        ("csym", |c| c.is_alphanumeric() || c == '_'),
        ("csymf", |c| c.is_alphabetic() || c == '_'),
        ("ascii", |c| c.is_ascii()),
        ("white", |c| c == ' ' || c == '\t'),
        ("space", char::is_whitespace),
        ("cntrl", char::is_control),
        ("digit", |c| c.is_ascii_digit()),
        ("lower", char::is_lowercase),
        ("upper", char::is_uppercase),
        ("punct", |c| c.is_ascii_punctuation()),
        ("graph", |c| !c.is_whitespace() && !c.is_control()),
        ("print", |c| !c.is_control()),
        ("end_of_line", |c| c == '\n' || c == '\r'),
        ("newline", |c| c == '\n'),
        ("period", |c| ".!?".contains(c)),
    ];
    let test = context.one_of(args[1], &classes, "char_type", args[1])?;
    Ok(test(context.code_or_character(args[0])?))
}

/// The lower and the upper case of a character.
fn char_cases(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let character = context.character(args[0])?;
    let single = |cased: String| Atom::new(&cased).as_char().unwrap_or(character);
    let (lower, upper) = (single(character.to_lowercase().collect()), single(character.to_uppercase().collect()));
    Ok(context.give(args[1], Atom::from_char(lower))? && context.give(args[2], Atom::from_char(upper))?)
}

fn join(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    concat(context, args, |c, term| c.text(term), Heap::string)
}

/// A whole that is given as a list is the same text as the string. So this reads its output, and a goal
/// to its right must not bind that first.
fn concat_or_check(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    if !args[2].is_compound() || args[..2].iter().any(|part| part.is_var()) {
        return join(context, args);
    }
    let whole = context.text(args[2])?;
    let whole = context.heap.string(&whole);
    join(context, &[args[0], args[1], whole, args[3], args[4]])
}
