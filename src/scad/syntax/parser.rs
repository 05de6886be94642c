//! The parser's state, and its steps over single tokens and bracketed lists.

use rustc_hash::FxHashSet;

use super::deferred::Deferred;
use super::files::Files;
use super::lexer::Token;
use super::{Expr, ExprId, ExprKind, FileId, Place, Program, Symbol};
use crate::scad::stack::descend;
use crate::scad::{Limits, Options};
use crate::source::{Diagnostic, Span};

pub type Parsed<T> = Result<T, Diagnostic>;

/// More warnings than this about the text would not be read.
const MOST_WARNINGS: usize = 100;

pub struct Parser<'a> {
    pub program: Program,
    pub options: &'a Options,
    pub files: Files,
    pub deferred: Deferred,
    pub token: Token,
    pub place: Place,
    /// The token after `token`, and its place.
    pub ahead: (Token, Place),
    /// The place of the last token taken.
    pub behind: Place,
    /// How many times a variable has been named in an expression.
    pub variables_named: usize,
    /// The variables that the current unit reads. They are gathered only if there are overrides.
    pub mentioned: FxHashSet<Symbol>,
    /// An estimate of the tree's size in bytes.
    size: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    pub fn new(options: &'a Options) -> Self {
        let place = Place { file: FileId::MODEL, span: Span::default() };
        Self {
            program: Program { blocks: vec![Default::default()], ..Program::default() },
            options,
            files: Files::default(),
            deferred: Deferred::default(),
            token: Token::End,
            place,
            ahead: (Token::End, place),
            behind: place,
            mentioned: FxHashSet::default(),
            variables_named: 0,
            size: 0,
            depth: 0,
        }
    }

    /// Takes the current token, and returns its place.
    pub fn advance(&mut self) -> Parsed<Place> {
        self.behind = self.place;
        (self.token, self.place) = self.ahead;
        self.read_ahead()?;
        Ok(self.behind)
    }

    pub fn at(&self, sign: u8) -> bool {
        matches!(self.token, Token::Sign(found) if found == sign)
    }

    /// Takes the current token if it is this sign.
    pub fn take(&mut self, sign: u8) -> Parsed<bool> {
        let found = self.at(sign);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    pub fn expect(&mut self, sign: u8) -> Parsed<Place> {
        if self.at(sign) { self.advance() } else { Err(self.expected(&format!("`{}`", sign as char))) }
    }

    /// Takes the bracket that closes the one at `open`.
    pub fn close(&mut self, sign: u8, open: Place) -> Parsed<Place> {
        self.expect(sign).map_err(|error| {
            let help = format!("the `{}` at {} is still open", self.text(open), self.program.file_and_line(open));
            if self.at(sign) { error } else { error.with_help(help) }
        })
    }

    /// Takes the `;` that ends a statement. A forgotten one is reported where it belongs, not on the next line.
    pub fn semicolon(&mut self) -> Parsed<()> {
        if self.take(b';')? {
            return Ok(());
        }
        let end = self.behind.span.end();
        let place = Place { span: Span::new(end, end), ..self.behind };
        Err(self.program.diagnostic(place, format!("expected `;`, found {}", self.found())))
    }

    pub fn name(&mut self, what: &str) -> Parsed<Symbol> {
        let Token::Name(name) = self.token else { return Err(self.expected(what)) };
        self.advance()?;
        Ok(name)
    }

    /// Items up to the sign `end`, which is left untaken. Spare commas are allowed.
    pub fn separated<T>(&mut self, end: u8, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        loop {
            while self.take(b',')? {}
            if self.at(end) {
                return Ok(items);
            }
            items.push(item(self)?);
            if !self.at(b',') {
                return Ok(items);
            }
        }
    }

    pub fn parenthesised<T>(&mut self, inside: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let open = self.expect(b'(')?;
        let inside = inside(self)?;
        self.close(b')', open)?;
        Ok(inside)
    }

    /// Parses one level deeper.
    pub fn nested<T>(&mut self, inside: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let limit = self.options.limits.nesting;
        if self.depth >= limit {
            return Err(self
                .program
                .diagnostic(self.place, format!("nesting is deeper than the limit of {limit}"))
                .with_note(Limits::ADVICE));
        }
        self.depth += 1;
        let inside = descend(|| inside(self));
        self.depth -= 1;
        inside
    }

    /// Counts a new node of the tree against the limit on memory.
    pub fn count<Node>(&mut self) -> Parsed<()> {
        self.size += size_of::<Node>();
        // No limit may let the 32-bit indices of the tree overflow.
        let limit = self.options.limits.memory.min(u32::MAX as usize);
        if self.size > limit {
            let message = format!("the program needs more than the memory limit of {limit} bytes");
            return Err(self.program.diagnostic(self.place, message).with_note(Limits::ADVICE));
        }
        Ok(())
    }

    /// Adds an expression that runs from `first` to the last token taken.
    pub fn node(&mut self, first: Place, kind: ExprKind) -> Parsed<ExprId> {
        self.count::<(Expr, ExprId)>()?;
        self.program.expressions.push(Expr { kind, place: first.to(self.behind) });
        Ok(ExprId(self.program.expressions.len() as u32 - 1))
    }

    pub fn text(&self, place: Place) -> &str {
        &self.program[place.file].source.text()[place.span.range()]
    }

    pub fn warn(&mut self, place: Place, message: impl FnOnce(&Program) -> String) {
        if self.program.warnings.len() < MOST_WARNINGS {
            let warning = self.program.diagnostic(place, message(&self.program));
            if !self.program.warnings.contains(&warning) {
                self.program.warnings.push(warning);
            }
        }
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        self.program.diagnostic(self.place, format!("expected {what}, found {}", self.found()))
    }

    fn found(&self) -> String {
        match self.token {
            Token::End => "the end of the text".into(),
            Token::Text => "a string".into(),
            Token::Use => "`use`, which belongs at the top level of a file".into(),
            _ => format!("`{}`", self.text(self.place)),
        }
    }
}
