//! Growing a list in place.
//!
//! The usual way to build a list by recursion, `f(i + 1, concat(list, [x]))`, would copy it at every call. If the function
//! has no further use for `list`, the variable is cleared, which leaves `concat` as the only holder of the list.
//!
//! Expressions are numbered as they end, so the operands of one come just before it, and all that can run after a call has
//! a higher number, up to that of the function's body.

use super::{Evaluator, Outcome, Scope};
use crate::scad::syntax::{Argument, ExprId, ExprKind, Program, Symbol};
use crate::scad::value::Value;

/// A shorter list is copied in less time than it takes to look for a way around that.
const SHORTEST: usize = 32;

impl Evaluator<'_> {
    /// The result of `concat`, if its first argument is a long list that nothing else needs.
    pub(super) fn grown(
        &mut self,
        values: &mut [Value],
        arguments: &[Argument],
        scope: &Scope,
    ) -> Outcome<Option<Value>> {
        let ([first, rest @ ..], Some(last)) = (values, arguments.last()) else { return Ok(None) };
        let Some(length) = first.elements().map(<[Value]>::len).filter(|&length| length >= SHORTEST) else {
            return Ok(None);
        };
        let program = self.program;
        if let ExprKind::Variable(name) = program[arguments[0].value].kind
            && *self.last_uses.entry(last.value).or_insert_with(|| is_last_use(program, name, last.value))
        {
            scope.clear(name);
        }
        let parts = || rest.iter().map(|part| part.elements().unwrap_or(std::slice::from_ref(part)));
        let added: usize = parts().map(<[Value]>::len).sum();
        self.check_length(length + added)?;
        self.spend(2 + added)?;
        Ok(parts().all(|part| first.append(part)).then(|| std::mem::take(first)))
    }
}

/// Whether a variable belongs to the function around an expression, which does not read it again after that.
fn is_last_use(program: &Program, name: Symbol, after: ExprId) -> bool {
    let place = program[after].place;
    let is_around = |id: u32| program[ExprId(id)].place.to(place) == program[ExprId(id)].place;
    let functions = &program.functions;
    let rank = functions.partition_point(|function| function.body.0 < after.0);
    let function = functions.get(rank).filter(|function| program[function.body].place.file == place.file);
    let Some(function) = function.filter(|function| is_around(function.body.0) && !name.is_special()) else {
        return false;
    };
    // A function literal within it may hold the variable. That would be the one which ends just before.
    let body = program[function.body].place;
    let mut is_own = function.formals.iter().any(|formal| formal.name == name);
    if functions[..rank]
        .last()
        .map(|earlier| program[earlier.body].place)
        .is_some_and(|p| p.file == body.file && body.to(p) == body)
    {
        return false;
    }
    let mut reads = Vec::new();
    for id in after.0 + 1..=function.body.0 {
        match &program[ExprId(id)].kind {
            ExprKind::Variable(read) if *read == name => reads.push(id),
            _ if !is_around(id) => {}
            &ExprKind::Choice(condition, yes, _) if condition.0 < after.0 && after.0 <= yes.0 => {
                reads.retain(|&read| read <= yes.0);
            }
            ExprKind::Let(bindings, _) => is_own |= bindings.iter().any(|b| b.name == name && b.value.0 < after.0),
            // These run their operands again, or in another order than they are written.
            ExprKind::Generator(_) | ExprKind::Range(..) => return false,
            ExprKind::Assert(_, body) if body.is_none_or(|body| !is_around(body.0)) => return false,
            _ => {}
        }
    }
    is_own && reads.is_empty()
}
