//! Functions of lists and strings.

use super::Returned;
use crate::scad::eval::{Evaluator, Outcome, RANGE_IN_LIST};
use crate::scad::value::Value;
use crate::source::stray_byte;

pub fn len(_: &mut Evaluator<'_>, arguments: &[Value]) -> Returned {
    Ok(match arguments {
        [Value::List(list)] => Some(list.len().into()),
        [Value::Text(text)] => Some(text.characters().into()),
        _ => None,
    })
}

pub fn concat(evaluator: &mut Evaluator<'_>, arguments: &[Value]) -> Returned {
    let parts = || arguments.iter().map(|argument| argument.elements().unwrap_or(std::slice::from_ref(argument)));
    let length = parts().map(<[Value]>::len).sum();
    evaluator.check_length(length)?;
    evaluator.spend(2 + length)?;
    let mut elements = Vec::with_capacity(length);
    parts().for_each(|part| elements.extend_from_slice(part));
    Ok(Some(Value::from_elements(elements.into())))
}

pub fn str(evaluator: &mut Evaluator<'_>, arguments: &[Value]) -> Returned {
    let known_length = |value: &Value| if let Value::Text(text) = value { text.len() } else { 0 };
    let length = arguments.iter().map(known_length).sum();
    evaluator.check_length(length)?;
    let mut text = String::with_capacity(length);
    arguments.iter().try_for_each(|argument| evaluator.write_bare(&mut text, argument))?;
    Ok(Some(Value::text(text)))
}

pub fn chr(evaluator: &mut Evaluator<'_>, arguments: &[Value]) -> Returned {
    fn push(evaluator: &mut Evaluator<'_>, text: &mut String, codes: &Value) -> Outcome<()> {
        match codes {
            Value::Number(code) => text.extend(char::from_u32(code.discrete() as u32).filter(|&c| c != '\0')),
            Value::List(_) | Value::Range(_) => evaluator.deeper(|evaluator| {
                evaluator.iterate(codes, RANGE_IN_LIST, |evaluator, code| push(evaluator, text, &code))
            })?,
            _ => {}
        }
        evaluator.check_length(text.len())
    }
    let mut text = String::new();
    arguments.iter().try_for_each(|codes| push(evaluator, &mut text, codes))?;
    Ok(Some(Value::text(text)))
}

pub fn ord(_: &mut Evaluator<'_>, arguments: &[Value]) -> Returned {
    Ok(match arguments {
        [] => Some(Value::Undef),
        [Value::Text(text)] => Some(
            text.chars()
                .next()
                .filter(|&first| stray_byte(first).is_none())
                .map_or(Value::Undef, |first| (first as usize).into()),
        ),
        _ => None,
    })
}
