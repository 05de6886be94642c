//! Definitions of a library that are parsed only if something calls them.
//!
//! A model uses little of a large library, and finding where a definition ends is ten times as quick as parsing it. So the
//! top-level functions and modules of a library are passed over. When all else has been read, those whose names are called
//! are parsed, then those that they call, and so on. A file that many others include has each of them parsed once.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::lexer::{Lexer, Token};
use super::parser::{Parsed, Parser};
use super::statements::Draft;
use super::{Block, BlockId, FileId, Origin, Place, Symbol, UnitId};
use crate::source::Span;

/// A file of the user's own with this many bytes is taken for a library. A smaller one is parsed in half a millisecond.
const LARGE_FILE: usize = 16 << 10;

/// Functions and modules have separate names.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Name {
    Function(Symbol),
    Module(Symbol),
}

#[derive(Default)]
pub struct Deferred {
    /// For each name, the units in which its last definition was passed over, and the text of that.
    definitions: FxHashMap<Name, Vec<(UnitId, Place)>>,
    called: FxHashSet<Name>,
    /// The names that are called, and whose definitions are still to be parsed.
    wanted: Vec<Name>,
    /// A definition with one of these words in it is parsed at once, since it may add a file or take an override.
    pub words: Vec<String>,
}

impl Deferred {
    pub fn note_call(&mut self, name: Name) {
        if self.called.insert(name) {
            self.wanted.push(name);
        }
    }
}

impl Parser<'_> {
    /// Passes over the top-level definition that begins here, if there is one that can wait.
    pub fn defer(&mut self) -> Parsed<bool> {
        let name = match (self.token, self.ahead.0) {
            (Token::Function, Token::Name(name)) => Name::Function(name),
            (Token::Module, Token::Name(name)) => Name::Module(name),
            _ => return Ok(false),
        };
        let (unit, Place { file, span }) = (UnitId(self.program.units.len() as u32), self.place);
        let (text, origin) = (self.program[file].source.text(), self.program[file].origin);
        let is_library = origin == Origin::Library || (file != FileId::MODEL && text.len() >= LARGE_FILE);
        let rest = Some(&text[span.start()..]).filter(|_| is_library && self.ahead.1.file == file);
        let definition = rest.and_then(|rest| rest.get(..length(rest.as_bytes(), self.token == Token::Module)?));
        let is_plain = |text: &&str| !text.contains("include") && !self.deferred.words.iter().any(|w| text.contains(w));
        let Some(end) = definition.filter(is_plain).map(|definition| span.start() + definition.len()) else {
            return Ok(false);
        };
        self.supersede(name);
        let place = Place { file, span: Span::new(span.start(), end) };
        self.deferred.definitions.entry(name).or_default().push((unit, place));
        self.files.open.last_mut().into_iter().for_each(|(_, lexer)| lexer.position = end);
        self.advance()?;
        self.advance().map(|_| true)
    }

    /// Forgets a definition of the current unit that a later one replaces.
    pub fn supersede(&mut self, name: Name) {
        let unit = UnitId(self.program.units.len() as u32);
        if let Some(known) = self.deferred.definitions.get_mut(&name) {
            known.pop_if(|(own, _)| *own == unit);
        }
    }

    /// Parses the definitions that can be called, and adds them to their units.
    pub fn parse_deferred(&mut self) -> Parsed<()> {
        while let Some(name) = self.deferred.wanted.pop() {
            let mut parsed: FxHashMap<Place, Block> = FxHashMap::default();
            for (unit, place) in self.deferred.definitions.remove(&name).unwrap_or_default() {
                let own = match parsed.entry(place) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(room) => room.insert(self.definition(place)?),
                };
                let body = &mut self.program.units[unit.0 as usize].body;
                if *body == BlockId::EMPTY {
                    *body = BlockId(self.program.blocks.len() as u32);
                    self.program.blocks.push(Block::default());
                }
                let block = &mut self.program.blocks[body.0 as usize];
                block.functions.extend(&own.functions);
                block.modules.extend(&own.modules);
            }
        }
        let left = self.deferred.definitions.keys();
        self.program.uncalled = left.map(|&(Name::Function(name) | Name::Module(name))| name).collect();
        self.program.uncalled.sort_unstable_by_key(|name| name.index());
        Ok(())
    }

    /// The block that holds just the definition at a place.
    fn definition(&mut self, Place { file, span }: Place) -> Parsed<Block> {
        let mut draft = Draft::default();
        self.files.open.clear();
        self.files.open.push((file, Lexer::within(Arc::clone(&self.program[file].source), span)));
        self.advance()?;
        self.advance()?;
        self.statement(&mut draft)?;
        Ok(draft.block)
    }
}

/// The length of the definition that a text begins with: up to the `;` of a function, or the `}` of a module whose body is
/// in braces. `None` leaves anything else, and every mistake, to the parser.
fn length(text: &[u8], is_module: bool) -> Option<usize> {
    let (mut at, mut depth, mut groups) = (0, 0usize, 0);
    loop {
        let skipped = text.get(at..)?.iter().position(|&byte| MATTERS[usize::from(byte)])?;
        // Between a module's parameters and its body there may only be space.
        if is_module && depth == 0 && groups == 1 && !text[at..at + skipped].iter().all(u8::is_ascii_whitespace) {
            return None;
        }
        at += skipped;
        at += match text[at..] {
            [b'/', b'/', ..] => memchr::memchr2(b'\n', b'\r', &text[at..])?,
            [b'/', b'*', ..] => memchr::memmem::find(&text[at + 2..], b"*/")? + 4,
            [b'"', ..] => {
                let mut end = at + 1;
                while *text.get(end)? != b'"' {
                    end += if text[end] == b'\\' { 2 } else { 1 };
                }
                end + 1 - at
            }
            [b';', ..] if depth == 0 => return (!is_module).then_some(at + 1),
            [b'}', ..] if depth == 1 && is_module => return Some(at + 1),
            [b'(' | b'{', ..] => {
                (depth, groups) = (depth + 1, groups + usize::from(depth == 0));
                1
            }
            [b')' | b'}', ..] => {
                depth = depth.checked_sub(1)?;
                1
            }
            _ => 1,
        };
    }
}

/// The bytes that can begin or end a comment, a string, a group or a definition.
const MATTERS: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0);
    while byte < 256 {
        table[byte] = matches!(byte as u8, b'/' | b'"' | b';' | b'(' | b')' | b'{' | b'}');
        byte += 1;
    }
    table
};
