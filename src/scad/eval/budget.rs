//! Holding an evaluation to its [`Limits`].
//!
//! Whatever takes time or memory in proportion to the user's data first spends steps in the same proportion. Steps and
//! memory are then checked together, every so many steps.

use super::{Evaluator, Outcome};
use crate::Real;
use crate::scad::Limits;
use crate::scad::stack::at_depth;
use crate::scad::value::Held;
use crate::source::Diagnostic;

/// Between two checks memory can grow by a few megabytes at most, and the checks cost nothing measurable.
const STEPS_PER_CHECK: u64 = 4096;

/// The size of one operation on the tape of derivatives.
const BYTES_PER_RECORD: usize = 48;

/// Copying or comparing this many bytes of text takes about as long as a step.
const BYTES_PER_STEP: usize = 32;

pub struct Budget {
    steps: u64,
    next_check: u64,
    /// Memory that was held on this thread before the evaluation began.
    held_before: usize,
    /// Operations written to the tape, roughly.
    pub recorded: usize,
    function_depth: usize,
    module_depth: usize,
}

impl Budget {
    pub fn new() -> Self {
        Self { steps: 0, next_check: 0, held_before: Held::total(), recorded: 0, function_depth: 0, module_depth: 0 }
    }
}

impl Evaluator<'_> {
    #[inline]
    pub fn spend(&mut self, steps: usize) -> Outcome<()> {
        self.owe(steps);
        if self.budget.steps > self.budget.next_check { self.check_budget() } else { Ok(()) }
    }

    /// Spends steps that the next [`spend`](Self::spend) will check.
    #[inline]
    pub fn owe(&mut self, steps: usize) {
        self.budget.steps += steps as u64;
    }

    pub fn spend_on_text(&mut self, bytes: usize) -> Outcome<()> {
        self.spend(bytes / BYTES_PER_STEP)
    }

    /// Counts the memory that computing this number took on the tape.
    #[inline]
    pub fn recorded(&mut self, number: Real) -> Real {
        self.budget.recorded += usize::from(!number.is_constant());
        number
    }

    /// Counts memory that is held until the evaluation ends.
    pub fn keep(&mut self, bytes: usize) -> Outcome<()> {
        self.budget.recorded += bytes / BYTES_PER_RECORD;
        self.spend_on_text(bytes)
    }

    #[cold]
    fn check_budget(&mut self) -> Outcome<()> {
        let (limits, budget) = (&self.options.limits, &self.budget);
        if budget.steps > limits.steps {
            let error = self.beyond("the evaluation takes more steps", limits.steps);
            return Err(error.with_help("look for a loop or a recursion that does not end".to_owned()));
        }
        let held =
            Held::total().saturating_sub(budget.held_before) + size_of_val(&*self.pending) + self.specials.size();
        if held + budget.recorded * BYTES_PER_RECORD > limits.memory {
            return Err(self.beyond("the evaluation needs more bytes of memory", limits.memory));
        }
        self.budget.next_check = (budget.steps + STEPS_PER_CHECK).min(limits.steps);
        Ok(())
    }

    /// Refuses a list of this many elements, or a string of this many bytes, if that is too many.
    #[inline]
    pub fn check_length(&self, length: usize) -> Outcome<()> {
        let limit = self.options.limits.list_length;
        if length > limit { Err(self.beyond("this list or string is longer", limit)) } else { Ok(()) }
    }

    /// Goes one level deeper into an expression or a value.
    #[inline(always)]
    pub fn deeper<T>(&mut self, level: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let limit = self.options.limits.function_depth;
        if self.budget.function_depth >= limit {
            return Err(self.endless("function recursion is deeper", limit));
        }
        self.spend(1)?;
        self.budget.function_depth += 1;
        let result = at_depth(self.budget.function_depth, || level(self));
        self.budget.function_depth -= 1;
        result
    }

    /// Goes one level deeper into the tree of modules.
    pub fn deeper_module<T>(&mut self, level: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        /// Calling a module takes about as long as this many operators.
        const STEPS: usize = 10;
        let limit = self.options.limits.module_depth;
        if self.budget.module_depth >= limit {
            return Err(self.endless("module recursion is deeper", limit));
        }
        self.spend(STEPS)?;
        self.budget.module_depth += 1;
        let result = at_depth(self.budget.module_depth, || level(self));
        self.budget.module_depth -= 1;
        result
    }

    #[cold]
    pub fn beyond(&self, what: &str, limit: impl std::fmt::Display) -> Diagnostic {
        self.error(format!("{what} than the limit of {limit}")).with_note(Limits::ADVICE)
    }

    #[cold]
    pub fn endless(&self, what: &str, limit: usize) -> Diagnostic {
        self.beyond(what, limit).with_help("check the condition that should end it".to_owned())
    }
}
