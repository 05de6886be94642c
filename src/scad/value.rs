//! The values of the language. Cloning one never copies a list or a string.

use std::cell::{Cell, RefCell};
use std::cmp::Ordering;
use std::ops::Deref;
use std::rc::Rc;

use smallvec::SmallVec;

use super::eval::Scope;
use super::stack::descend;
use super::syntax::FunctionId;
use crate::Real;

/// The tag fills a word so that a value is copied as three aligned words, which the processor can forward.
#[derive(Clone, Default)]
#[repr(u64)]
pub enum Value {
    #[default]
    Undef,
    Bool(bool),
    Number(Real),
    Text(Rc<Text>),
    List(Rc<List>),
    Range(Rc<Range>),
    Function(Rc<Closure>),
}

impl Value {
    pub fn list(elements: impl IntoIterator<Item = Self>) -> Self {
        let elements = elements.into_iter();
        let mut exact = SmallVec::with_capacity(elements.size_hint().0);
        exact.extend(elements);
        Self::from_elements(exact)
    }

    pub fn from_elements(elements: SmallVec<[Self; 3]>) -> Self {
        let held = Held::new(size_of::<List>() + size_of_val(&*elements));
        Self::List(Rc::new(List { elements, held }))
    }

    /// Appends to a list that nothing else holds, and tells whether it is one.
    pub fn append(&mut self, more: &[Self]) -> bool {
        let Self::List(list) = self else { return false };
        let Some(list) = Rc::get_mut(list) else { return false };
        list.held.grow(size_of_val(more));
        list.elements.extend(more.iter().cloned());
        true
    }

    pub fn text(string: impl Into<String>) -> Self {
        let string = string.into();
        let _held = Held::new(size_of::<Text>() + string.capacity());
        Self::Text(Rc::new(Text { characters: string.chars().count(), string, _held }))
    }

    pub fn number(&self) -> Option<Real> {
        if let Self::Number(number) = self { Some(*number) } else { None }
    }

    pub fn finite(&self) -> Option<Real> {
        self.number().filter(|number| number.value().is_finite())
    }

    pub fn elements(&self) -> Option<&[Self]> {
        if let Self::List(list) = self { Some(list) } else { None }
    }

    /// The elements of a list of exactly `N` numbers.
    pub fn numbers<const N: usize>(&self) -> Option<[Real; N]> {
        let elements: &[Self; N] = self.elements()?.try_into().ok()?;
        let all_numbers = elements.iter().all(|element| matches!(element, Self::Number(_)));
        all_numbers.then(|| elements.each_ref().map(|element| element.number().unwrap_or_default()))
    }

    pub fn is_undef(&self) -> bool {
        matches!(self, Self::Undef)
    }

    pub fn is_true(&self) -> bool {
        match self {
            Self::Undef => false,
            Self::Bool(truth) => *truth,
            Self::Number(number) => *number != 0.0,
            Self::Text(text) => !text.is_empty(),
            Self::List(list) => !list.is_empty(),
            Self::Range(_) | Self::Function(_) => true,
        }
    }

    /// The name of its type, for messages.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Undef => "undef",
            Self::Bool(_) => "bool",
            Self::Number(_) => "number",
            Self::Text(_) => "string",
            Self::List(_) => "vector",
            Self::Range(_) => "range",
            Self::Function(_) => "function",
        }
    }
}

impl From<Real> for Value {
    fn from(number: Real) -> Self {
        Self::Number(number)
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Number(number.into())
    }
}

impl From<usize> for Value {
    fn from(count: usize) -> Self {
        Self::from(count as f64)
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Self::Bool(truth)
    }
}

thread_local! {
    static HELD: Cell<usize> = const { Cell::new(0) };
}

/// A claim on memory, counted until it is dropped. Values never leave the thread of their evaluation.
pub struct Held(Cell<usize>);

impl Held {
    pub fn new(bytes: usize) -> Self {
        HELD.set(HELD.get() + bytes);
        Self(Cell::new(bytes))
    }

    pub fn grow(&self, bytes: usize) {
        HELD.set(HELD.get() + bytes);
        self.0.set(self.0.get() + bytes);
    }

    /// The bytes of all claims on this thread.
    pub fn total() -> usize {
        HELD.get()
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        HELD.set(HELD.get() - self.0.get());
    }
}

/// A vector. Most are points, so three elements need no allocation of their own.
pub struct List {
    elements: SmallVec<[Value; 3]>,
    held: Held,
}

impl Deref for List {
    type Target = [Value];

    fn deref(&self) -> &[Value] {
        &self.elements
    }
}

impl Drop for List {
    fn drop(&mut self) {
        descend(|| self.elements.clear());
    }
}

/// A string, which the language indexes by character.
pub struct Text {
    string: String,
    characters: usize,
    _held: Held,
}

impl Text {
    pub fn characters(&self) -> usize {
        self.characters
    }

    /// Whether finding a character takes a search from the start.
    pub fn has_wide_characters(&self) -> bool {
        self.characters != self.string.len()
    }

    pub fn character(&self, index: usize) -> Option<char> {
        if self.has_wide_characters() {
            self.chars().nth(index)
        } else {
            self.as_bytes().get(index).map(|&byte| byte.into())
        }
    }
}

impl Deref for Text {
    type Target = str;

    fn deref(&self) -> &str {
        &self.string
    }
}

/// `[begin : step : end]`.
pub struct Range {
    pub begin: Real,
    pub step: Real,
    pub end: Real,
    _held: Held,
}

impl Range {
    pub fn new(begin: Real, step: Real, end: Real) -> Self {
        Self { begin, step, end, _held: Held::new(size_of::<Self>()) }
    }

    /// How many elements it has, which may be infinite.
    pub fn count(&self) -> f64 {
        let (begin, step, end) = (self.begin.value(), self.step.value(), self.end.value());
        let steps = (self.end - self.begin) / self.step;
        steps.discrete();
        if begin.is_nan() || step.is_nan() || end.is_nan() || if step < 0.0 { begin < end } else { begin > end } {
            0.0
        } else if step == 0.0 {
            if begin == end { 0.0 } else { f64::INFINITY }
        } else if begin == end || step.is_infinite() {
            1.0
        } else {
            // One rounding short of a whole number of steps still reaches the end, as in `[0 : 0.1 : 0.3]`.
            steps.value().next_up().floor() + 1.0
        }
    }

    pub fn element(&self, index: usize) -> Real {
        if index == 0 { self.begin } else { self.begin + self.step * index as f64 }
    }

    /// Ranges are ordered as the lists of their elements are.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        let counts = (self.count(), other.count());
        if counts.0 == 0.0 || counts.1 == 0.0 {
            return counts.0.partial_cmp(&counts.1);
        }
        (self.begin, self.step, counts.0).partial_cmp(&(other.begin, other.step, counts.1))
    }
}

/// A function literal and the scope that it was made in.
pub struct Closure {
    pub function: FunctionId,
    /// A scope may hold its own closure, so the evaluator empties this when it ends.
    pub scope: RefCell<Option<Scope>>,
    _held: Held,
}

impl Closure {
    pub fn new(function: FunctionId, scope: Scope) -> Self {
        Self { function, scope: RefCell::new(Some(scope)), _held: Held::new(size_of::<Self>()) }
    }
}
