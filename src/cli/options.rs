//! The commands and their options.

use std::io::{self, BufWriter, IsTerminal};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use andorra::{Builder, Dialect, Engine, Schedule, Ticket};
use clap::{Args, Parser, Subcommand, ValueEnum};

use super::files::{Files, Sandbox};
use super::screen::{OnScreen, can_show_progress, search_progress};
use super::watchdog::{Rescued, canceller};

const EXAMPLES: &str = "\
Examples, in a copy of the repository:
  andorra examples/family.pl                                 load a file, and open the top level
  andorra run examples/sudoku.pl                             run main/0
  andorra run examples/family.pl -q 'parent(X, ann)'         print every answer
  andorra run examples/queens.pl -g 'queens(9, _)' --stats   run a goal, and count its branches
  andorra run examples/family.pl --schedule prolog           run from left to right
  andorra run examples/queens.pl -q 'queens(12, Q)' -j auto  search on every core
  andorra run examples/family.pl --dialect swi               read it as SWI-Prolog would
  andorra run examples/append.lmn                            rewrite an LMNtal graph
  andorra explore examples/philosophers.lmn                  find every state that it can end in
  andorra explain examples/queens.pl                         see what waits, and why
  andorra run examples/money.pl --trace-html run.html        step through the search in a browser
  andorra check examples/queens.pl                           find mistakes without running
  andorra test examples                                      compare the examples with their snapshots

Exit status: 0 on success, 1 if the goal failed or a fault was found, 2 on an error, N after halt(N).";

/// A Prolog engine that runs everything determinate before it makes a choice.
#[derive(Parser)]
#[command(version, after_help = EXAMPLES, override_usage = "andorra [FILE]...\n       andorra <COMMAND>")]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run main/0, a goal or a query of a Prolog program, or rewrite an LMNtal one
    #[command(after_help = EXAMPLES)]
    Run(Run),
    /// Visit every state that an LMNtal program can reach, or check a property of its paths
    Explore(Explore),
    /// Print tickets for the pieces of a pure query, for `run --piece` on other machines
    Split(Split),
    /// The interactive top level, which is also what `andorra` alone or `andorra FILE` starts
    Repl(Repl),
    /// Report errors, likely mistakes and unsound declarations, without running anything
    Check(Check),
    /// Say when each predicate is determinate, and what keeps it from running ahead
    Explain(Explain),
    /// Run the examples in programs against their snapshots, and their unit tests
    Test(Test),
    /// Print completions for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Split {
    /// The files to load; - is standard input
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// The query. In the order of the tickets, the answers of the pieces are its answers
    #[arg(short, long, allow_hyphen_values = true)]
    pub query: String,
    /// About how many pieces to make
    #[arg(long, value_name = "N")]
    pub pieces: NonZeroUsize,
    #[command(flatten)]
    pub settings: Settings,
}

#[derive(Args)]
pub struct Check {
    /// The files of the program; - is standard input
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
    /// Print each finding on stdout, as a line of JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub settings: Settings,
}

#[derive(Args)]
pub struct Explain {
    /// The files of the program; - is standard input
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
    /// Run this goal for 2 seconds, or for --timeout, and say where its search goes. It writes nothing
    #[arg(short, long, conflicts_with = "dot")]
    pub goal: Option<String>,
    /// Print the same facts as JSON
    #[arg(long)]
    pub json: bool,
    /// Draw the call graph for Graphviz, coloured by class
    #[arg(long, value_name = "FILE")]
    pub dot: Option<PathBuf>,
    #[command(flatten)]
    pub settings: Settings,
}

#[derive(Args)]
pub struct Test {
    /// Programs, or folders to find them in. An example is a comment `%?- Query.`, or main/0, or an .lmn file
    #[arg(value_name = "PATH", required = true)]
    pub paths: Vec<PathBuf>,
    /// The folder of the snapshots
    #[arg(long, value_name = "DIR", default_value = "snapshots")]
    pub snapshots: PathBuf,
    /// Store what is new or changed
    #[arg(long)]
    pub accept: bool,
    /// Also run each example left to right, and compare
    #[arg(long)]
    pub against_prolog: bool,
    /// Fail an example that has more than N answers
    #[arg(long, value_name = "N", default_value_t = 1000)]
    pub limit: usize,
    #[command(flatten)]
    pub settings: Settings,
}

#[derive(Args)]
pub struct Traces {
    /// Print each step on stderr, or only those of some predicates
    #[arg(long, value_name = "NAME/ARITY", num_args = 0..=1, require_equals = true, value_delimiter = ',')]
    pub trace: Option<Vec<String>>,
    /// Write the steps as a page to open in a browser
    #[arg(long, value_name = "FILE")]
    pub trace_html: Option<PathBuf>,
}

#[derive(Args)]
pub struct Repl {
    /// Prolog files to load, or one .lmn file to step through
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub traces: Traces,
    #[command(flatten)]
    pub settings: Settings,
}

#[derive(Args)]
pub struct Explore {
    /// The .lmn file
    pub file: PathBuf,
    /// Check that this formula holds on every path, such as '[] (asked -> <> served)'
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    pub ltl: Option<String>,
    /// A proposition of the formula, such as 'asked = wait(N) :- N < 3'. It holds where such a rule would apply
    #[arg(long = "prop", value_name = "NAME=HEAD", requires = "ltl")]
    pub propositions: Vec<String>,
    /// Write the counterexample as a page to open in a browser
    #[arg(long, value_name = "FILE", requires = "ltl")]
    pub trace_html: Option<PathBuf>,
    #[command(flatten)]
    pub graphs: Graphs,
    #[command(flatten)]
    pub settings: Settings,
}

#[derive(Args, Default)]
pub struct Graphs {
    /// LMNtal: leave 1 + 2 in a body as it is
    #[arg(long)]
    pub no_body_arithmetic: bool,
    /// LMNtal: draw the final process, the state graph or the counterexample for Graphviz
    #[arg(long, value_name = "FILE")]
    pub dot: Option<PathBuf>,
}

#[derive(Args)]
pub struct Run {
    /// The files to load; - is standard input
    #[arg(value_name = "FILE", required_unless_present_any = ["goal", "query"])]
    pub files: Vec<PathBuf>,
    /// Run GOAL once, instead of main
    #[arg(short, long, conflicts_with = "query", allow_hyphen_values = true)]
    pub goal: Option<String>,
    /// Print every answer of QUERY, one a line
    #[arg(short, long, allow_hyphen_values = true)]
    pub query: Option<String>,
    /// Print only the answers of this piece, which `andorra split` has made
    #[arg(long, value_name = "TICKET", requires = "query")]
    pub piece: Option<Ticket>,
    /// Stop after N answers
    #[arg(long, value_name = "N", requires = "query")]
    pub limit: Option<usize>,
    /// Print answers as JSON Lines
    #[arg(long, requires = "query")]
    pub json: bool,
    /// In JSON, write an integer beyond 2^53 as {"integer":"DIGITS"}, since many readers round it
    #[arg(long, requires = "json")]
    pub exact_integers: bool,
    /// Send what the program writes to FILE, so that stdout has only the answers
    #[arg(long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub graphs: Graphs,
    #[command(flatten)]
    pub traces: Traces,
    #[command(flatten)]
    pub settings: Settings,
    /// The file is a script, which may have main/1 in place of main/0
    #[arg(long, hide = true)]
    pub script: bool,
    /// Arguments for the program, as the flag argv
    #[arg(last = true, value_name = "ARGUMENT")]
    pub arguments: Vec<String>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Order {
    /// Determinate goals first, as far as that pays
    Andorra,
    /// Left to right
    Prolog,
    /// Determinate goals first, whatever that costs
    Basic,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Prolog {
    /// ISO Prolog, where "text" is a list of codes
    Andorra,
    /// SWI-Prolog, where "text" is a string and a load goes on after an error
    Swi,
}

#[derive(Args, Clone)]
pub struct Settings {
    /// The rule that picks the next goal
    #[arg(long, value_enum, default_value = "andorra")]
    pub schedule: Order,
    /// The Prolog that the program was written for
    #[arg(long, value_enum, default_value = "andorra", env = "ANDORRA_DIALECT")]
    pub dialect: Prolog,
    /// How many threads may share a pure search or a state space; auto is one for each core
    #[arg(short, long, value_name = "N", default_value = "1", value_parser = threads)]
    pub jobs: usize,
    /// On exit, print counts, time and memory on stderr
    #[arg(long)]
    pub stats: bool,
    /// The most work, in reductions, that goals may do ahead at one stretch
    #[arg(long, value_name = "N", default_value_t = 1_000_000)]
    pub run_ahead: u64,
    /// Only interpret, and make no machine code
    #[arg(long)]
    pub no_native: bool,
    /// The memory that the program may use, such as 512M or 4G
    #[arg(long, value_name = "SIZE", default_value = "2G", value_parser = size)]
    pub max_memory: usize,
    /// Stop after N reductions and rewrites
    #[arg(long, value_name = "N")]
    pub max_steps: Option<u64>,
    /// Stop after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// Let the program use no file but those named on the command line, and those only to read
    #[arg(long)]
    pub sandbox: bool,
}

fn size(text: &str) -> Result<usize, String> {
    let (digits, unit) = text.split_at(text.find(|c: char| c.is_alphabetic()).unwrap_or(text.len()));
    let power = ["", "K", "M", "G", "T"]
        .iter()
        .position(|prefix| *prefix == unit.to_uppercase().trim_end_matches('B').trim_end_matches('I'));
    match (digits.trim().parse::<f64>(), power) {
        (Ok(count), Some(power)) if count > 0.0 => Ok((count * 1024f64.powi(power as i32)) as usize),
        _ => Err("expected a size such as 512M or 4G".into()),
    }
}

fn threads(text: &str) -> Result<usize, String> {
    if text == "auto" {
        Ok(0)
    } else {
        text.parse().map(NonZeroUsize::get).or(Err("expected a number from 1 on, or auto".into()))
    }
}

fn seconds(text: &str) -> Result<Duration, String> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a number of seconds".into())
}

impl From<Order> for Schedule {
    fn from(order: Order) -> Schedule {
        match order {
            Order::Andorra => Schedule::Andorra,
            Order::Prolog => Schedule::Prolog,
            Order::Basic => Schedule::Basic,
        }
    }
}

impl From<Prolog> for Dialect {
    fn from(prolog: Prolog) -> Dialect {
        match prolog {
            Prolog::Andorra => Dialect::Andorra,
            Prolog::Swi => Dialect::Swi,
        }
    }
}

fn environment() -> impl Iterator<Item = (String, String)> {
    std::env::vars_os().map(|(name, value)| (name.to_string_lossy().into(), value.to_string_lossy().into()))
}

impl Settings {
    /// An engine with these settings, on the streams and files of the process.
    pub fn builder(&self, sources: &[PathBuf]) -> Builder {
        let mut builder = Engine::builder()
            .schedule(self.schedule.into())
            .dialect(self.dialect.into())
            .run_ahead(self.run_ahead)
            .jobs(self.jobs)
            .max_memory(self.max_memory);
        builder = if self.no_native { builder.warm_up(u64::MAX) } else { builder };
        builder = self.max_steps.into_iter().fold(builder, Builder::max_steps);
        builder = self.timeout.into_iter().fold(builder, Builder::timeout);
        builder = builder.input(io::stdin()).canceller(canceller()).show_warnings(super::output::colour());
        builder = if can_show_progress() {
            builder.progress(search_progress).errors(OnScreen(io::stderr()))
        } else {
            builder.errors(io::stderr())
        };
        builder = if self.sandbox {
            builder.files(Sandbox(sources.to_vec()))
        } else {
            builder.files(Files).environment(environment())
        };
        if io::stdout().is_terminal() {
            builder.output(Rescued::new(OnScreen(io::stdout())))
        } else {
            builder.output(Rescued::new(BufWriter::with_capacity(1 << 15, io::stdout())))
        }
    }
}
