//! `--trace` and `--trace-html`.

use std::path::PathBuf;

use andorra::{Action, Builder, Detail, Error, Step, TracePage, Tracer};

use super::options::Traces;
use super::output::{remark, write_file};

/// Prints steps on stderr, keeps them for a page, or both.
#[derive(Clone)]
pub struct Observer {
    /// The predicates whose steps are printed. If it is empty, all are.
    printed: Option<Vec<String>>,
    page: Option<(TracePage, PathBuf)>,
}

impl Observer {
    pub fn new(options: &Traces) -> Observer {
        Observer {
            printed: options.trace.clone(),
            page: options.trace_html.clone().map(|file| (TracePage::default(), file)),
        }
    }

    pub fn printing(predicates: Vec<String>) -> Observer {
        Observer { printed: Some(predicates), page: None }
    }

    pub fn is_wanted(&self) -> bool {
        self.printed.is_some() || self.page.is_some()
    }

    pub fn attach(&self, builder: Builder) -> Builder {
        if self.is_wanted() { builder.trace(self.clone()) } else { builder }
    }

    /// Writes the page, if one was asked for.
    pub fn finish(&self, files: &[PathBuf]) -> Result<(), Error> {
        let title = files.iter().map(|file| file.display().to_string()).collect::<Vec<_>>().join(" ");
        self.page.iter().try_for_each(|(page, file)| write_file(file, &page.to_html(&title)))
    }
}

/// `wanted` is `name/arity` or a bare name, with or without its module.
fn is_named(predicate: &str, wanted: &str) -> bool {
    let is_it = |name: &str| name == wanted || name.rsplit_once('/').is_some_and(|parts| parts.0 == wanted);
    is_it(predicate) || predicate.split_once(':').is_some_and(|parts| is_it(parts.1))
}

impl Tracer for Observer {
    fn step(&mut self, step: &Step) {
        let is_printed = |wanted: &Vec<String>| {
            wanted.is_empty()
                || matches!(step.action, Action::Answer | Action::Switch)
                || wanted.iter().any(|wanted| is_named(&step.predicate, wanted))
        };
        if self.printed.as_ref().is_some_and(is_printed) {
            remark(&step.to_string());
        }
        self.page.iter_mut().for_each(|(page, _)| page.step(step));
    }

    fn detail(&self) -> Detail {
        let printed = if self.printed.is_some() { Detail::Text } else { Detail::Counts };
        self.page.as_ref().map_or(printed, |(page, _)| page.detail().max(printed))
    }
}
