//! The grammar of statements.
//!
//! ```text
//! statement = ";" | "{" statement* "}" | name "=" expression ";" | instance
//!           | "module" name "(" formals ")" statement | "function" name "(" formals ")" "=" expression ";"
//! instance  = ("!" | "#" | "%" | "*")* (name "(" arguments ")" statement
//!                                       | "if" "(" expression ")" statement ["else" statement])
//! ```
//!
//! Bare braces open no scope; only the children of an instance and the body of a module do.

use rustc_hash::FxHashMap;

use super::deferred::Name;
use super::lexer::Token;
use super::parser::{Parsed, Parser};
use super::{
    Binary, Binding, Block, BlockId, FileId, Instance, InstanceKind, Module, ModuleId, Origin, Symbol, UnitId,
};

/// A block whose statements are still being read.
#[derive(Default)]
pub struct Draft {
    pub block: Block,
    pub slots: FxHashMap<Symbol, usize>,
    is_top_level: bool,
}

impl Draft {
    /// Adds an assignment, and returns the one that it replaces.
    pub fn assign(&mut self, binding: Binding) -> Option<Binding> {
        let assignments = &mut self.block.assignments;
        let slot = *self.slots.entry(binding.name).or_insert(assignments.len());
        if slot == assignments.len() {
            assignments.push(binding);
            return None;
        }
        Some(std::mem::replace(&mut assignments[slot], binding))
    }
}

impl Parser<'_> {
    /// Reads a unit to its end, and returns the units that it uses.
    pub fn top_level(&mut self, draft: &mut Draft) -> Parsed<Vec<UnitId>> {
        let mut uses = Vec::new();
        draft.is_top_level = true;
        while self.token != Token::End {
            if self.token == Token::Use {
                let place = self.advance()?;
                if let Some(unit) = self.used_unit(place)? {
                    uses.retain(|&earlier| earlier != unit);
                    uses.insert(0, unit);
                }
            } else if !self.defer()? {
                self.statement(draft)?;
            }
        }
        Ok(uses)
    }

    pub fn finish(&mut self, Draft { mut block, .. }: Draft) -> Parsed<BlockId> {
        let Block { assignments, instances, functions, modules } = &block;
        if assignments.is_empty() && instances.is_empty() && functions.is_empty() && modules.is_empty() {
            return Ok(BlockId::EMPTY);
        }
        self.count::<Block>()?;
        block.instances.shrink_to_fit();
        self.program.blocks.push(block);
        Ok(BlockId(self.program.blocks.len() as u32 - 1))
    }

    pub fn statement(&mut self, draft: &mut Draft) -> Parsed<()> {
        match self.token {
            Token::Sign(b';') => self.advance().map(drop),
            Token::Sign(b'{') => {
                let open = self.advance()?;
                while !self.at(b'}') && self.token != Token::End {
                    self.nested(|parser| parser.statement(draft))?;
                }
                self.close(b'}', open).map(drop)
            }
            Token::Module => self.module_definition(draft),
            Token::Function => self.function_definition(draft),
            Token::Name(name) if self.ahead.0 == Token::Sign(b'=') => self.assignment(name, draft),
            _ => self.instance(draft),
        }
    }

    /// One statement as a scope of its own.
    fn block(&mut self) -> Parsed<BlockId> {
        let mut draft = Draft::default();
        self.nested(|parser| parser.statement(&mut draft))?;
        self.finish(draft)
    }

    /// What follows a call. Unless it is in braces it must be an instance, which catches most forgotten semicolons.
    fn children(&mut self) -> Parsed<BlockId> {
        let assigns = matches!((self.token, self.ahead.0), (Token::Name(_), Token::Sign(b'=')));
        if assigns || matches!(self.token, Token::Module | Token::Function | Token::End | Token::Sign(b'}' | b')')) {
            self.semicolon()?;
        }
        self.block()
    }

    fn assignment(&mut self, name: Symbol, draft: &mut Draft) -> Parsed<()> {
        let place = self.advance()?;
        self.advance()?;
        let named = self.variables_named;
        let value = self.expression()?;
        if self.variables_named == named {
            self.program.self_contained.insert(value);
        }
        self.semicolon()?;
        let Some(old) = draft.assign(Binding { name, value }) else { return Ok(()) };
        // Overriding an included file's value is the usual way to configure it, and libraries are not the user's to mend.
        let (old, new) = (self.program[old.value].place, self.program[value].place);
        let in_model = old.file == FileId::MODEL || old.file == new.file;
        if in_model && old != new && self.program[new.file].origin == Origin::Model {
            self.warn(place, |program| {
                let (name, old) = (program.name(name), program.file_and_line(old));
                format!("`{name}` was already assigned at {old}; this value replaces that one everywhere")
            });
        }
        Ok(())
    }

    fn module_definition(&mut self, draft: &mut Draft) -> Parsed<()> {
        self.advance()?;
        let name = self.name("the module's name")?;
        if draft.is_top_level {
            self.supersede(Name::Module(name));
        }
        let module = Module { formals: self.formals()?, body: self.block()? };
        self.count::<Module>()?;
        draft.block.modules.insert(name, ModuleId(self.program.modules.len() as u32));
        self.program.modules.push(module);
        Ok(())
    }

    fn function_definition(&mut self, draft: &mut Draft) -> Parsed<()> {
        self.advance()?;
        let name = self.name("the function's name")?;
        if draft.is_top_level {
            self.supersede(Name::Function(name));
        }
        let formals = self.formals()?;
        self.expect(b'=')?;
        draft.block.functions.insert(name, self.function(formals)?);
        self.semicolon()
    }

    fn instance(&mut self, draft: &mut Draft) -> Parsed<()> {
        let (mut root, mut background, mut disabled) = (false, false, false);
        loop {
            match self.token {
                Token::Sign(b'!') => root = true,
                Token::Sign(b'#') => {}
                Token::Operator(Binary::Remainder) => background = true,
                Token::Operator(Binary::Multiply) => disabled = true,
                _ => break,
            }
            self.advance()?;
        }
        let place = self.place;
        let (kind, children) = if self.token == Token::If {
            self.advance()?;
            let condition = self.parenthesised(Self::expression)?;
            let children = self.children()?;
            let otherwise =
                if self.token == Token::Else { Some(self.advance().and_then(|_| self.children())?) } else { None };
            (InstanceKind::If(condition, otherwise), children)
        } else {
            let name = self.name("a statement")?;
            if !self.at(b'(') {
                let quoted = self.token == Token::Text && matches!(self.program.name(name), "include" | "use");
                let help = quoted.then(|| "write the file's name in angle brackets: `<library.scad>`".to_owned());
                return Err(self.expected("`(` or `=`").with_help(help));
            }
            self.deferred.note_call(Name::Module(name));
            (InstanceKind::Call(name, self.arguments()?), self.children()?)
        };
        if !disabled {
            self.count::<Instance>()?;
            draft.block.instances.push(Instance { kind, children, place, root, background });
        }
        Ok(())
    }
}
