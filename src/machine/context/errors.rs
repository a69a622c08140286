//! The ISO error terms.

use super::Context;
use crate::arith;
use crate::machine::stop::Stop;
use crate::program::Key;
use crate::term::{Word, atoms};

impl Context<'_> {
    pub fn error(&mut self, name: &str, args: &[Word]) -> Stop {
        Stop::Error(self.heap.named(name, args))
    }

    pub fn type_error(&mut self, expected: &str, culprit: Word) -> Stop {
        self.error("type_error", &[expected.into(), culprit])
    }

    pub fn domain_error(&mut self, domain: &str, culprit: Word) -> Stop {
        self.error("domain_error", &[domain.into(), culprit])
    }

    pub fn existence_error(&mut self, kind: &str, culprit: Word) -> Stop {
        self.error("existence_error", &[kind.into(), culprit])
    }

    pub fn permission_error(&mut self, action: &str, kind: &str, culprit: Word) -> Stop {
        self.error("permission_error", &[action.into(), kind.into(), culprit])
    }

    pub fn representation_error(&mut self, limit: &str) -> Stop {
        self.error("representation_error", &[limit.into()])
    }

    pub fn resource_error(&mut self, resource: &str) -> Stop {
        self.error("resource_error", &[resource.into()])
    }

    pub fn out_of_memory(&mut self) -> Stop {
        self.resource_error("memory")
    }

    pub fn overflow(&mut self) -> Stop {
        self.representation_error("max_procedure_arity")
    }

    pub fn arithmetic_error(&mut self, fault: arith::Fault) -> Stop {
        match fault {
            arith::Fault::Unbound(var) => Stop::Wait(var),
            arith::Fault::NotAhead => Stop::Defer,
            arith::Fault::Impure => Stop::Sensitive,
            arith::Fault::TooLarge => self.out_of_memory(),
            arith::Fault::Evaluation(what) => self.error("evaluation_error", &[what.into()]),
            arith::Fault::Type(expected, number) => {
                let culprit = self.heap.number(&number);
                self.type_error(expected, culprit)
            }
            arith::Fault::NotEvaluable(term) => {
                let culprit = self.heap.functor(term).map_or(term, |functor| self.heap.indicator(functor));
                self.type_error("evaluable", culprit)
            }
        }
    }

    /// The value of an expression, for a built-in.
    pub fn number_of(&mut self, expression: Word) -> Result<crate::term::Number, Stop> {
        self.calculator.ahead = false;
        self.calculator.evaluate(self.heap, expression).map_err(|fault| self.arithmetic_error(fault))
    }

    /// `Name/Arity`, with its module unless that goes without saying.
    pub fn indicator(&mut self, key: Key) -> Word {
        let indicator = self.heap.indicator(key.functor);
        if matches!(key.module, atoms::USER | atoms::SYSTEM) {
            indicator
        } else {
            self.heap.compound(atoms::COLON, &[key.module.into(), indicator])
        }
    }
}
