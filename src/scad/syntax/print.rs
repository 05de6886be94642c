//! Expressions as text, the way OpenSCAD echoes a function.

use super::{Argument, Binding, ExprId, ExprKind, FunctionId, Generator, Program, Symbol};
use crate::scad::number::write_number;
use crate::scad::stack::descend;

impl Program {
    pub fn write_function(&self, text: &mut String, function: FunctionId) {
        Printer { program: self, text }.function(function);
    }
}

struct Printer<'a> {
    program: &'a Program,
    text: &'a mut String,
}

impl Printer<'_> {
    fn put(&mut self, text: &str) -> &mut Self {
        self.text.push_str(text);
        self
    }

    fn name(&mut self, name: Symbol) -> &mut Self {
        self.put(self.program.name(name))
    }

    /// A list of items that have a name, a value or both.
    fn list(&mut self, items: impl Iterator<Item = (Option<Symbol>, Option<ExprId>)>) -> &mut Self {
        for (i, (name, value)) in items.enumerate() {
            self.put(if i > 0 { ", " } else { "" });
            if let Some(name) = name {
                self.name(name).put(if value.is_some() { " = " } else { "" });
            }
            if let Some(value) = value {
                self.expression(value);
            }
        }
        self
    }

    fn arguments(&mut self, arguments: &[Argument]) -> &mut Self {
        self.put("(").list(arguments.iter().map(|argument| (argument.name, Some(argument.value)))).put(")")
    }

    fn bindings(&mut self, bindings: &[Binding]) -> &mut Self {
        self.list(bindings.iter().map(|binding| (Some(binding.name), Some(binding.value))))
    }

    fn optional(&mut self, before: &str, expression: Option<ExprId>, after: &str) -> &mut Self {
        match expression {
            Some(expression) => self.put(before).expression(expression).put(after),
            None => self,
        }
    }

    fn operation(&mut self, a: ExprId, sign: &str, b: ExprId) -> &mut Self {
        self.put("(").expression(a).put(" ").put(sign).put(" ").expression(b).put(")")
    }

    fn function(&mut self, function: FunctionId) -> &mut Self {
        let function = &self.program[function];
        let formals = function.formals.iter().map(|formal| (Some(formal.name), formal.default));
        self.put("function(").list(formals).put(") ").expression(function.body)
    }

    fn expression(&mut self, id: ExprId) -> &mut Self {
        descend(|| {
            self.node(id);
        });
        self
    }

    fn node(&mut self, id: ExprId) -> &mut Self {
        match &self.program[id].kind {
            ExprKind::Undef => self.put("undef"),
            ExprKind::Bool(truth) => self.put(if *truth { "true" } else { "false" }),
            ExprKind::Number(number) => {
                write_number(self.text, *number);
                self
            }
            ExprKind::Text(text, _) => {
                let escaped = text.replace('\\', r"\\").replace('"', "\\\"");
                self.put("\"").put(&escaped.replace('\n', r"\n").replace('\r', r"\r").replace('\t', r"\t")).put("\"")
            }
            ExprKind::Variable(name) => self.name(*name),
            ExprKind::Vector(elements, _) => self.put("[").list(elements.iter().map(|&id| (None, Some(id)))).put("]"),
            &ExprKind::Range(begin, step, end) => {
                self.put("[").expression(begin).optional(" : ", step, "").put(" : ").expression(end).put("]")
            }
            &ExprKind::Unary(operator, a) => self.put(operator.sign()).expression(a),
            &ExprKind::Binary(operator, a, b) => self.operation(a, operator.sign(), b),
            &ExprKind::And(a, b) => self.operation(a, "&&", b),
            &ExprKind::Or(a, b) => self.operation(a, "||", b),
            &ExprKind::Choice(condition, yes, no) => {
                self.put("(").expression(condition).put(" ? ").expression(yes).put(" : ").expression(no).put(")")
            }
            &ExprKind::Index(list, index) => self.expression(list).put("[").expression(index).put("]"),
            &ExprKind::Member(list, name) => self.expression(list).put(".").name(name),
            ExprKind::Call(callee, arguments) => self.expression(*callee).arguments(arguments),
            ExprKind::Function(function) => self.function(*function),
            ExprKind::Let(bindings, body) => self.put("let(").bindings(bindings).put(") ").expression(*body),
            ExprKind::Assert(arguments, body) => self.put("assert").arguments(arguments).optional(" ", *body, ""),
            ExprKind::Echo(arguments, body) => self.put("echo").arguments(arguments).optional(" ", *body, ""),
            ExprKind::Generator(generator) => self.generator(generator),
        }
    }

    fn generator(&mut self, generator: &Generator) -> &mut Self {
        match generator {
            Generator::For(bindings, body) => {
                for binding in bindings {
                    self.put("for(").bindings(&[*binding]).put(") (");
                }
                self.expression(*body).put(&")".repeat(bindings.len()))
            }
            Generator::While { start, condition, next, body } => {
                self.put("for(").bindings(start).put(";").expression(*condition).put(";").bindings(next);
                self.put(") ").expression(*body)
            }
            &Generator::If(condition, yes, no) => {
                self.put("if(").expression(condition).put(") (").expression(yes).put(")").optional(" else (", no, ")")
            }
            Generator::Let(bindings, body) => self.put("let(").bindings(bindings).put(") (").expression(*body).put(")"),
            Generator::Each(list) => self.put("each (").expression(*list).put(")"),
        }
    }
}
