//! OpenSCAD text to a syntax tree.
//!
//! The parser descends recursively with two tokens of lookahead. `include` is textual, so it is handled beneath the
//! parser, by switching lexers; a file that is `use`d becomes a [`Unit`] of its own.

mod deferred;
mod expressions;
mod files;
mod lexer;
mod parser;
mod print;
mod statements;
mod symbol;
mod tree;

pub use files::{advised, parse};
pub use symbol::{Symbol, Symbols};
pub use tree::*;
