//! The commands in the manual give the output that it shows.

use crate::support::{andorra_in, folder_with, root};

#[test]
fn the_tutorial_is_true() {
    assert!(run_commands("tutorial", "rota.pl") >= 6);
}

#[test]
fn the_examples_of_the_other_pages_are_true() {
    for page in ["scheduling", "domains", "rules", "tools"] {
        assert!(run_commands(page, "main.pl") >= 2, "{page}");
    }
}

/// A `prolog` block is the whole of `file`, a `diff` block changes it, and a `console` block is run. Gives how many commands there were.
fn run_commands(page: &str, file: &str) -> usize {
    let (text, folder) = (std::fs::read_to_string(root().join(format!("docs/{page}.md"))).unwrap(), folder_with(&[]));
    let (mut program, mut commands) = (String::new(), 0);
    for (kind, block) in text.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap()) {
        let marked =
            |sign| block.lines().filter_map(|line| Some(format!("{}\n", line.strip_prefix(sign)?))).collect::<String>();
        match kind {
            "prolog" => program = block.into(),
            "diff" => {
                assert!(program.contains(&marked('-')), "{block}");
                program = program.replacen(&marked('-'), &marked('+'), 1);
            }
            _ => {
                std::fs::write(folder.path().join(file), &program).unwrap();
                for (command, expected) in block.split("$ andorra ").skip(1).map(|run| run.split_once('\n').unwrap()) {
                    let outcome = andorra_in(folder.path(), &command.split(' ').collect::<Vec<_>>(), "");
                    let found = outcome.stdout + &outcome.stderr;
                    // `...` stands for lines that are left out.
                    let mut rest = found.as_str();
                    for part in expected.split("...\n") {
                        rest = rest.split_once(part).unwrap_or_else(|| panic!("{command} gives:\n{found}")).1;
                    }
                    assert!(
                        expected.contains("...\n") || expected.trim_end() == found.trim_end(),
                        "{command} gives:\n{found}"
                    );
                    commands += 1;
                }
            }
        }
    }
    commands
}
