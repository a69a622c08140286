//! Reading and writing terms.

use super::settings::BOOLEANS;
use super::streams::Direction;
use super::{Entry, Function, effect};
use crate::io::{Input, lenient};
use crate::machine::{Context, Outcome, Stop};
use crate::syntax::{Reader, Sentence, WriteOptions, clause_end, write_term};
use crate::term::{Functor, Heap, Word, atoms};

const WRITE: Function = |c, a| write(c, a, WriteOptions::plain(), "");
const WRITELN: Function = |c, a| write(c, a, WriteOptions::plain(), "\n");
const WRITEQ: Function = |c, a| write(c, a, WriteOptions::quoted(), "");

pub const BUILTINS: &[Entry] = &[
    effect("write", "?", WRITE),
    effect("write", "+?", WRITE),
    effect("writeln", "?", WRITELN),
    effect("writeln", "+?", WRITELN),
    effect("writeq", "?", WRITEQ),
    effect("writeq", "+?", WRITEQ),
    effect("print", "?", WRITEQ),
    effect("print", "+?", WRITEQ),
    effect("write_canonical", "?", write_canonical),
    effect("write_canonical", "+?", write_canonical),
    effect("write_term", "??", write_with_options),
    effect("write_term", "+??", write_with_options),
    effect("read", "?", |c, a| read(c, a, Word::NIL)),
    effect("read", "+?", |c, a| read(c, a, Word::NIL)),
    effect("read_term", "??", |c, a| read(c, &a[..1], a[1])),
    effect("read_term", "+??", |c, a| read(c, &a[..2], a[2])),
    // These depend on the operator table.
    effect("term_to_atom", "?-", |c, a| term_text(c, a, Heap::atom)),
    effect("term_string", "?-", |c, a| term_text(c, a, Heap::string)),
    effect("atom_to_term", "+??", atom_to_term),
];

impl Context<'_> {
    pub(super) fn written(&mut self, term: Word, options: &WriteOptions) -> Result<String, Stop> {
        // Shared subterms can make the text of a small term endless.
        let max_length = self.limits.memory / 4;
        let text =
            write_term(self.heap, &self.database.operators, term, &WriteOptions { max_length, ..options.clone() });
        if text.len() > max_length { Err(self.resource_error("memory")) } else { Ok(text) }
    }

    fn parse(&mut self, mut reader: Reader<'_>) -> Result<Sentence, Stop> {
        let top = self.heap.top();
        match reader.read(self.heap, &self.database.operators, self.database.flags.double_quotes) {
            Ok(sentence) => {
                // Goals that read the term may have run ahead by the time that this one is called.
                if Word::each_cell(&self.heap.cells[top..])
                    .any(|(_, cell)| cell == Functor::new(atoms::NB_SETARG, 3).header())
                {
                    self.database.mentions.note_lasting_mutation();
                }
                Ok(sentence.unwrap_or(Sentence { term: atoms::END_OF_FILE.into(), ..Sentence::default() }))
            }
            Err(error) => Err(self.error("syntax_error", &[error.to_string().as_str().into()])),
        }
    }
}

fn write(context: &mut Context<'_>, args: &[Word], options: WriteOptions, end: &str) -> Outcome {
    let (id, args) = context.with_stream(args, 1, Direction::Output, false)?;
    let text = context.written(args[0], &options)?;
    context.emit(id, &(text + end))
}

fn write_canonical(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    write(context, args, WriteOptions { quoted: true, ignore_ops: true, ..WriteOptions::default() }, "")
}

fn write_with_options(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let (list, args) = (args[args.len() - 1], &args[..args.len() - 1]);
    let (mut options, mut end) = (WriteOptions::default(), String::new());
    for (key, value, option) in context.options(list, "write_option")? {
        let mut is_on = || context.one_of(value, &BOOLEANS[..2], "write_option", option);
        match &*key {
            "quoted" => options.quoted = is_on()?,
            "ignore_ops" => options.ignore_ops = is_on()?,
            "numbervars" => options.number_vars = is_on()?,
            "fullstop" => end.insert_str(0, if is_on()? { "." } else { "" }),
            "nl" => end.push_str(if is_on()? { "\n" } else { "" }),
            "portray" | "cycles" => _ = is_on()?,
            "spacing" => options.spaced = value == "next_argument".into(),
            "max_depth" => options.max_depth = context.natural(value)?,
            "priority" => options.priority = Some(context.natural(value)?.min(1200) as u16),
            "variable_names" => name_variables(context, value, option, &mut options)?,
            _ => return Err(context.domain_error("write_option", option)),
        }
    }
    write(context, args, options, &end)
}

fn name_variables(context: &mut Context<'_>, list: Word, option: Word, options: &mut WriteOptions) -> Result<(), Stop> {
    for pair in context.list(list)? {
        match context.heap.matches(pair, atoms::EQUALS).unwrap_or([pair; 2]) {
            [name, _] if name.is_var() => return Err(Stop::Wait(name)),
            [name, var] if name != pair && name.as_atom().is_some() => {
                let name = context.atomic_text(name)?;
                options.names.entry(var).or_insert(name);
            }
            _ => return Err(context.domain_error("write_option", option)),
        }
    }
    Ok(())
}

/// The text of the next clause, or what is left of the stream. It may take `room` bytes.
fn next_clause(input: &mut Input, room: usize) -> std::io::Result<Option<String>> {
    let mut is_whole = false;
    loop {
        let buffered = input.buffered();
        // One letter for each stray byte keeps the offsets right.
        let text = lenient(buffered, |_| 'x');
        // A full stop at the very end of the buffer may be the start of a longer token.
        let end = clause_end(&text).filter(|&end| !matches!(&text[end..], "" | "\r") || is_whole);
        if end.is_some() || is_whole {
            let length = end.map_or(buffered.len(), |end| {
                let is_crlf = buffered[end..].starts_with(b"\r\n");
                end + usize::from(is_crlf) + usize::from(buffered.get(end).is_some_and(u8::is_ascii_whitespace))
            });
            let text = lenient(&buffered[..length], char::from).replace("\r\n", "\n");
            input.consume(length);
            return Ok(Some(text).filter(|text| !crate::syntax::is_blank(text)));
        }
        if buffered.len() > room {
            return Err(std::io::ErrorKind::OutOfMemory.into());
        }
        is_whole = !input.fill()?;
    }
}

fn bindings(heap: &mut Heap, sentence: &Sentence, singletons_only: bool) -> Word {
    let variables = sentence.variables.iter().filter(|variable| !singletons_only || variable.occurrences == 1);
    let pairs: Vec<Word> = variables
        .map(|variable| {
            let name = heap.atom(&variable.name);
            heap.compound(atoms::EQUALS, &[name, variable.word])
        })
        .collect();
    heap.list(&pairs)
}

fn read(context: &mut Context<'_>, args: &[Word], options: Word) -> Outcome {
    let (id, args) = context.with_stream(args, 1, Direction::Input, false)?;
    let options = context.options(options, "read_option")?;
    if let Some(unknown) = options
        .iter()
        .find(|option| !["variables", "variable_names", "singletons", "syntax_errors"].contains(&&*option.0))
    {
        return Err(context.domain_error("read_option", unknown.2));
    }
    let room = context.limits.memory / 16;
    let text = context.take(id, |input| next_clause(input, room), true)?.unwrap_or_default();
    let sentence = context.parse(Reader::new(&text))?;
    let variables = context.heap.variables(sentence.term);
    for (key, value, _) in options {
        let holds = match &*key {
            "variables" => context.give_with(value, |heap| heap.list(&variables))?,
            "syntax_errors" => true,
            _ => context.give_with(value, |heap| bindings(heap, &sentence, &*key == "singletons"))?,
        };
        if !holds {
            return Ok(false);
        }
    }
    context.give(args[0], sentence.term)
}

fn term_text(context: &mut Context<'_>, args: &[Word], make: super::atoms::Maker) -> Outcome {
    if args[1].is_var() {
        let text = context.written(args[0], &WriteOptions::quoted())?;
        return context.give_with(args[1], |heap| make(heap, &text));
    }
    let text = context.text(args[1])?;
    let sentence = context.parse(Reader::with_optional_full_stop(&text))?;
    context.give(args[0], sentence.term)
}

fn atom_to_term(context: &mut Context<'_>, args: &[Word]) -> Outcome {
    let text = context.text(args[0])?;
    let sentence = context.parse(Reader::with_optional_full_stop(&text))?;
    Ok(context.give(args[1], sentence.term)? && context.give_with(args[2], |heap| bindings(heap, &sentence, false))?)
}
