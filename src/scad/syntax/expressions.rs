//! The grammar of expressions.
//!
//! From loosest to tightest: `function`, `let`, `assert`, `echo` and `? :`, which run as far right as they can; `||`;
//! `&&`; `== !=`; `< <= > >=`; `|`; `&`; `<< >>`; `+ -`; `* / %`; the prefixes `- + ! ~`; `^`, which groups to the
//! right; and the suffixes of a call, an index and a member.

use super::deferred::Name;
use super::lexer::{Token, unescape};
use super::parser::{Parsed, Parser};
use super::{Argument, Binary, Binding, ExprId, ExprKind, Formal, Function, FunctionId, Generator, Symbol, Unary};

fn precedence(token: Token) -> Option<u8> {
    use Binary::*;
    Some(match token {
        Token::Or => 1,
        Token::And => 2,
        Token::Operator(Equal | Unequal) => 3,
        Token::Operator(Less | LessOrEqual | Greater | GreaterOrEqual) => 4,
        Token::Operator(BitOr) => 5,
        Token::Operator(BitAnd) => 6,
        Token::Operator(ShiftLeft | ShiftRight) => 7,
        Token::Operator(Add | Subtract) => 8,
        Token::Operator(Multiply | Divide | Remainder) => 9,
        _ => return None,
    })
}

impl Parser<'_> {
    /// An expression that has one value.
    pub fn expression(&mut self) -> Parsed<ExprId> {
        let expression = self.element()?;
        self.single(expression)
    }

    fn single(&self, expression: ExprId) -> Parsed<ExprId> {
        if self.generates(expression) {
            let message = "`for`, `if` and `each` make elements of a list, so they belong directly inside `[ ]`";
            let help = "to choose between two values, write `condition ? a : b`".to_owned();
            return Err(self.program.diagnostic(self.program[expression].place, message).with_help(help));
        }
        Ok(expression)
    }

    fn generates(&self, expression: ExprId) -> bool {
        matches!(self.program[expression].kind, ExprKind::Generator(_))
    }

    /// An expression or a generator.
    fn element(&mut self) -> Parsed<ExprId> {
        self.nested(|parser| {
            let first = parser.place;
            let condition = parser.operation(1)?;
            if !parser.take(b'?')? {
                return Ok(condition);
            }
            let (condition, yes) = (parser.single(condition)?, parser.expression()?);
            parser.expect(b':')?;
            let no = parser.expression()?;
            parser.node(first, ExprKind::Choice(condition, yes, no))
        })
    }

    /// Operands joined by operators of at least this precedence.
    fn operation(&mut self, loosest: u8) -> Parsed<ExprId> {
        let first = self.place;
        let mut left = self.prefixed()?;
        while let Some(level) = precedence(self.token).filter(|&level| level >= loosest) {
            let operator = self.token;
            self.advance()?;
            let right = self.nested(|parser| parser.operation(level + 1))?;
            let (a, b) = (self.single(left)?, self.single(right)?);
            let kind = match operator {
                Token::Operator(operator) => ExprKind::Binary(operator, a, b),
                Token::And => ExprKind::And(a, b),
                _ => ExprKind::Or(a, b),
            };
            left = self.node(first, kind)?;
        }
        Ok(left)
    }

    fn prefixed(&mut self) -> Parsed<ExprId> {
        let first = self.place;
        let operator = match self.token {
            Token::Operator(Binary::Add) => {
                let operand = self.operand()?;
                self.program.expressions[operand.0 as usize].place = first.to(self.behind);
                return Ok(operand);
            }
            Token::Operator(Binary::Subtract) => Unary::Negate,
            Token::Sign(b'!') => Unary::Not,
            Token::Sign(b'~') => Unary::Complement,
            _ => {
                let base = self.suffixed()?;
                if self.token != Token::Operator(Binary::Power) {
                    return Ok(base);
                }
                let kind = ExprKind::Binary(Binary::Power, self.single(base)?, self.operand()?);
                return self.node(first, kind);
            }
        };
        let operand = self.operand()?;
        let kind = match self.program[operand].kind {
            ExprKind::Number(number) if operator == Unary::Negate => ExprKind::Number(-number),
            _ => ExprKind::Unary(operator, operand),
        };
        self.node(first, kind)
    }

    /// Takes an operator that groups to the right, and reads what it applies to.
    fn operand(&mut self) -> Parsed<ExprId> {
        self.advance()?;
        let operand = self.nested(Self::prefixed)?;
        self.single(operand)
    }

    fn suffixed(&mut self) -> Parsed<ExprId> {
        let first = self.place;
        let mut base = self.primary()?;
        loop {
            let kind = match self.token {
                Token::Sign(b'(') => {
                    if let ExprKind::Variable(name) = self.program[base].kind {
                        self.deferred.note_call(Name::Function(name));
                    }
                    ExprKind::Call(self.single(base)?, self.arguments()?)
                }
                Token::Sign(b'[') => {
                    let open = self.advance()?;
                    let kind = ExprKind::Index(self.single(base)?, self.expression()?);
                    self.close(b']', open)?;
                    kind
                }
                Token::Sign(b'.') => {
                    self.advance()?;
                    ExprKind::Member(self.single(base)?, self.name("`x`, `y` or `z`")?)
                }
                _ => return Ok(base),
            };
            base = self.node(first, kind)?;
        }
    }

    fn primary(&mut self) -> Parsed<ExprId> {
        let first = self.place;
        let called = self.ahead.0 == Token::Sign(b'(');
        let kind = match self.token {
            Token::Sign(b'(') => return self.parenthesised(Self::element),
            Token::Sign(b'[') => return self.vector_or_range(),
            Token::Function | Token::If | Token::Name(Symbol::EACH) => return self.keyword_form(),
            Token::Name(Symbol::LET | Symbol::FOR | Symbol::ASSERT | Symbol::ECHO) if called => {
                return self.keyword_form();
            }
            Token::Undef => ExprKind::Undef,
            Token::True => ExprKind::Bool(true),
            Token::False => ExprKind::Bool(false),
            Token::Number(number) => ExprKind::Number(number),
            Token::Text => ExprKind::Text(unescape(self.text(first)).into(), self.new_constant()),
            Token::Name(name) => {
                self.variables_named += usize::from(!called && name != Symbol::PI);
                if !self.options.defines.is_empty() {
                    self.mentioned.insert(name);
                }
                ExprKind::Variable(name)
            }
            _ => return Err(self.expected("a value")),
        };
        self.advance()?;
        self.node(first, kind)
    }

    fn keyword_form(&mut self) -> Parsed<ExprId> {
        let keyword = self.token;
        let first = self.advance()?;
        let generator = |generator| ExprKind::Generator(Box::new(generator));
        let kind = match keyword {
            Token::Function => {
                let formals = self.formals()?;
                ExprKind::Function(self.function(formals)?)
            }
            Token::If => {
                let (condition, yes) = (self.parenthesised(Self::expression)?, self.element()?);
                let no =
                    if self.token == Token::Else { Some(self.advance().and_then(|_| self.element())?) } else { None };
                generator(Generator::If(condition, yes, no))
            }
            Token::Name(Symbol::EACH) => generator(Generator::Each(self.element()?)),
            Token::Name(Symbol::FOR) => generator(self.loop_generator()?),
            Token::Name(Symbol::LET) => {
                let bindings = self.parenthesised(|parser| parser.bindings(b')'))?;
                let (bindings, body) = (self.without_repeats(bindings), self.element()?);
                if self.generates(body) {
                    generator(Generator::Let(bindings, body))
                } else {
                    ExprKind::Let(bindings, body)
                }
            }
            Token::Name(Symbol::ASSERT) => ExprKind::Assert(self.arguments()?, self.optional_expression()?),
            _ => ExprKind::Echo(self.arguments()?, self.optional_expression()?),
        };
        self.node(first, kind)
    }

    fn optional_expression(&mut self) -> Parsed<Option<ExprId>> {
        match self.token {
            Token::Sign(b')' | b']' | b'}' | b',' | b';' | b':') | Token::Else | Token::End => Ok(None),
            _ => self.expression().map(Some),
        }
    }

    fn loop_generator(&mut self) -> Parsed<Generator> {
        let open = self.expect(b'(')?;
        let start = if self.at(b';') { Vec::new() } else { self.bindings(b')')? };
        if !self.take(b';')? {
            self.close(b')', open)?;
            return Ok(Generator::For(start.into(), self.element()?));
        }
        let condition = self.expression()?;
        self.expect(b';')?;
        let next = self.bindings(b')')?;
        self.close(b')', open)?;
        let (start, next) = (self.without_repeats(start), self.without_repeats(next));
        Ok(Generator::While { start, condition, next, body: self.element()? })
    }

    fn vector_or_range(&mut self) -> Parsed<ExprId> {
        let open = self.advance()?;
        let elements = self.separated(b']', Self::element)?;
        let kind = if elements.len() == 1 && self.take(b':')? {
            let (begin, second) = (self.single(elements[0])?, self.expression()?);
            match self.take(b':')? {
                true => ExprKind::Range(begin, Some(second), self.expression()?),
                false => ExprKind::Range(begin, None, second),
            }
        } else {
            use ExprKind::{Bool, Number, Text, Undef, Vector};
            let constant = |&id: &ExprId| {
                matches!(self.program[id].kind, Undef | Bool(_) | Number(_) | Text(..) | Vector(_, Some(_)))
            };
            let constant = elements.iter().all(constant).then(|| self.new_constant());
            Vector(elements.into(), constant)
        };
        self.close(b']', open)?;
        self.node(open, kind)
    }

    fn new_constant(&mut self) -> u32 {
        self.program.constants += 1;
        self.program.constants - 1
    }

    /// Reads the body of a function.
    pub fn function(&mut self, formals: Box<[Formal]>) -> Parsed<FunctionId> {
        let body = self.expression()?;
        self.count::<Function>()?;
        self.program.functions.push(Function { formals, body });
        Ok(FunctionId(self.program.functions.len() as u32 - 1))
    }

    pub fn formals(&mut self) -> Parsed<Box<[Formal]>> {
        let formal = |parser: &mut Self| {
            parser.count::<Formal>()?;
            let name = parser.name("a parameter's name")?;
            Ok(Formal { name, default: if parser.take(b'=')? { Some(parser.expression()?) } else { None } })
        };
        self.parenthesised(|parser| parser.separated(b')', formal)).map(Into::into)
    }

    pub fn arguments(&mut self) -> Parsed<Box<[Argument]>> {
        self.parenthesised(|parser| parser.separated(b')', Self::argument)).map(Into::into)
    }

    fn argument(&mut self) -> Parsed<Argument> {
        let (Token::Name(name), Token::Sign(b'=')) = (self.token, self.ahead.0) else {
            return Ok(Argument { name: None, value: self.expression()? });
        };
        self.advance()?;
        self.advance()?;
        Ok(Argument { name: Some(name), value: self.expression()? })
    }

    fn bindings(&mut self, end: u8) -> Parsed<Vec<Binding>> {
        let mut bindings = Vec::new();
        for Argument { name, value } in self.separated(end, Self::argument)? {
            match name {
                Some(name) => bindings.push(Binding { name, value }),
                None => self.warn(self.program[value].place, |_| "this value is assigned to no name".into()),
            }
        }
        Ok(bindings)
    }

    /// In one `let`, the first value of a name stands.
    fn without_repeats(&mut self, mut bindings: Vec<Binding>) -> Box<[Binding]> {
        let mut seen = rustc_hash::FxHashSet::default();
        bindings.retain(|&Binding { name, value }| {
            let (first, place) = (seen.insert(name), self.program[value].place);
            if !first && self.program[place.file].origin != super::Origin::Library {
                self.warn(place, |program| {
                    format!("`{}` is assigned twice; the first value stands", program.name(name))
                });
            }
            first
        });
        bindings.into()
    }
}
