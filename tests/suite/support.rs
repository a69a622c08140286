//! Running the binary and the library, and keeping snapshots.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The files in a folder of the project with one of these extensions, in order.
pub fn files_in(folder: &str, extensions: &[&str]) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> = entries
        .filter(|path| path.extension().is_some_and(|found| extensions.iter().any(|wanted| found == *wanted)))
        .collect();
    files.sort();
    files
}

pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    /// All that a user would see.
    pub fn shown(&self) -> String {
        format!("{}{}--- exit {}\n", self.stdout, self.stderr, self.status.unwrap())
    }

    /// A count that `--stats` printed.
    pub fn count(&self, name: &str) -> i64 {
        let found = self.stderr.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": ")?.parse().ok());
        found.unwrap_or_else(|| panic!("no {name} in {}", self.stderr))
    }

    /// The memory that `--stats` printed.
    pub fn mebibytes(&self) -> f64 {
        self.stderr.lines().find_map(|line| line.strip_prefix("memory: ")?.strip_suffix(" MiB")?.parse().ok()).unwrap()
    }
}

/// A new folder that holds `files`.
pub fn folder_with(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        std::fs::create_dir_all(folder.path().join(name).parent().unwrap()).unwrap();
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

pub fn andorra_in(folder: &Path, args: &[&str], stdin: &str) -> Outcome {
    let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_andorra"));
    let output = command.current_dir(folder).args(args).write_stdin(stdin).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Outcome { status: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

/// Runs the binary in a new folder that holds `files`.
pub fn andorra(files: &[(&str, &str)], args: &[&str], stdin: &str) -> Outcome {
    andorra_in(folder_with(files).path(), args, stdin)
}

/// Runs `program.pl` with further arguments.
pub fn run(program: &str, args: &[&str]) -> Outcome {
    andorra(&[("program.pl", program)], &[&["run", "program.pl"], args].concat(), "")
}

/// Compares `text` with `snapshots/NAME.snap`.
pub fn snapshot(name: &str, text: &str) {
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path(root().join("snapshots"));
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    settings.bind(|| insta::assert_snapshot!(name, text));
}

/// An output stream that a test can read back.
#[derive(Clone, Default)]
pub struct Captured(Arc<Mutex<Vec<u8>>>);

impl Captured {
    pub fn take(&self) -> String {
        String::from_utf8(std::mem::take(&mut self.0.lock().unwrap())).unwrap()
    }
}

impl Write for Captured {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}
