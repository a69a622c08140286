//! `andorra FILE`, with no command: a script is run, and any other file is loaded into the top level.

use std::ffi::OsString;
use std::io::Read;
use std::path::Path;

use clap::CommandFactory;

use super::options::Arguments;

/// Only a regular file is looked into, since what is read from a pipe is gone.
fn is_script(path: &Path) -> bool {
    let mut start = [0; 2];
    path.is_file()
        && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *b"#!"
}

/// The words of the command line, with the command that they leave out.
pub fn spelled_out(mut words: Vec<OsString>) -> Vec<OsString> {
    let Some(first) = words.get(1).map(|word| word.to_string_lossy()) else {
        return [words, vec!["repl".into()]].concat();
    };
    let is_file =
        first.contains(['.', '/']) || ["", ".pl"].iter().any(|ending| Path::new(&format!("{first}{ending}")).is_file());
    let is_option = first.starts_with('-') && !["-h", "--help", "-V", "--version"].contains(&&*first);
    // Anything else is left to the parser, which may know what command was meant.
    if !is_option && (!is_file || Arguments::command().find_subcommand(&*first).is_some()) {
        return words;
    }
    let file = words.iter().skip(1).position(|word| Path::new(word).is_file()).map(|index| index + 1);
    match file.filter(|&index| is_script(Path::new(&words[index]))) {
        Some(index) => {
            words.insert(index + 1, "--".into());
            words.splice(1..1, ["run".into(), "--script".into()]);
        }
        None => {
            let asks = words.iter().any(|word| ["-g", "--goal", "-q", "--query"].iter().any(|option| word == option));
            words.insert(1, if asks { "run" } else { "repl" }.into());
        }
    }
    words
}
