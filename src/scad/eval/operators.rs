//! Arithmetic and comparison.
//!
//! An operation on types that it is not defined for gives `undef` and a warning. Within the element-by-element
//! operations on vectors it gives an `undef` element and no warning.

use std::cmp::Ordering;
use std::rc::Rc;

use super::{Evaluator, Outcome};
use crate::Real;
use crate::scad::syntax::{Binary, Unary};
use crate::scad::value::Value;

/// The result of an operation, or `None` where it is not defined.
type Defined<T = Value> = Outcome<Option<T>>;

impl Evaluator<'_> {
    pub(super) fn unary(&mut self, operator: Unary, a: &Value) -> Outcome {
        let result = match operator {
            Unary::Not => Some((!a.is_true()).into()),
            Unary::Negate => self.negate(a)?,
            Unary::Complement => a.number().map(|a| (!(a.discrete() as i64) as f64).into()),
        };
        Ok(result.unwrap_or_else(|| {
            self.warn(|_| format!("`{}{}` is not defined; the result is undef", operator.sign(), a.kind()));
            Value::Undef
        }))
    }

    #[inline]
    pub(super) fn binary(&mut self, operator: Binary, a: &Value, b: &Value) -> Outcome {
        match (a, b) {
            (&Value::Number(a), &Value::Number(b)) => Ok(self.on_numbers(operator, a, b)),
            _ => self.on_others(operator, a, b),
        }
    }

    #[inline]
    fn on_numbers(&mut self, operator: Binary, a: Real, b: Real) -> Value {
        let result = match operator {
            Binary::Add => a + b,
            Binary::Subtract => a - b,
            Binary::Multiply => a * b,
            Binary::Divide => a / b,
            Binary::Remainder => a % b,
            Binary::Power => a.powf(b),
            Binary::BitAnd | Binary::BitOr | Binary::ShiftLeft | Binary::ShiftRight => return bitwise(operator, a, b),
            _ => return satisfies(operator, self.order_numbers(a, b)).into(),
        };
        self.recorded(result).into()
    }

    #[inline]
    fn order_numbers(&mut self, a: Real, b: Real) -> Option<Ordering> {
        // A tie is written to the tape, to tell later whether it is a threshold.
        if a.value() == b.value() {
            self.recorded(if a.is_constant() { b } else { a });
        }
        a.partial_cmp(&b)
    }

    #[inline(never)]
    fn on_others(&mut self, operator: Binary, a: &Value, b: &Value) -> Outcome {
        use Binary::*;
        let result = match operator {
            Equal | Unequal => Some((self.equal(a, b)? == (operator == Equal)).into()),
            Less | LessOrEqual | Greater | GreaterOrEqual => {
                self.order(a, b)?.map(|order| satisfies(operator, order).into())
            }
            _ => self.arithmetic(operator, a, b)?,
        };
        Ok(result.unwrap_or_else(|| {
            let describe = |value: &Value| match value.elements() {
                Some(elements) => format!("vector of {}", elements.len()),
                None => value.kind().into(),
            };
            self.warn(|_| {
                format!("`{} {} {}` is not defined; the result is undef", describe(a), operator.sign(), describe(b))
            });
            Value::Undef
        }))
    }

    fn negate(&mut self, a: &Value) -> Defined {
        match a {
            &Value::Number(a) => Ok(Some(self.recorded(-a).into())),
            Value::List(a) => self.elementwise(a.len(), |this, i| this.negate(&a[i])),
            _ => Ok(None),
        }
    }

    fn arithmetic(&mut self, operator: Binary, a: &Value, b: &Value) -> Defined {
        use Binary::{Add, Divide, Multiply, Subtract};
        use Value::{List, Number};
        match (operator, a, b) {
            (_, &Number(a), &Number(b)) => Ok(Some(self.on_numbers(operator, a, b))),
            (Add | Subtract, List(a), List(b)) => {
                self.elementwise(a.len().min(b.len()), |this, i| this.arithmetic(operator, &a[i], &b[i]))
            }
            (Multiply | Divide, List(a), Number(_)) => {
                self.elementwise(a.len(), |this, i| this.arithmetic(operator, &a[i], b))
            }
            (Multiply | Divide, Number(_), List(b)) => {
                self.elementwise(b.len(), |this, i| this.arithmetic(operator, a, &b[i]))
            }
            (Multiply, List(a), List(b)) => self.product(a, b),
            _ => Ok(None),
        }
    }

    fn elementwise(&mut self, length: usize, mut element: impl FnMut(&mut Self, usize) -> Defined) -> Defined {
        self.spend(2 + length)?;
        self.deeper(|this| {
            let start = this.pending.len();
            for i in 0..length {
                let value = element(this, i)?;
                this.pending.push(value.unwrap_or_default());
            }
            Ok(Some(Value::list(this.pending.drain(start..))))
        })
    }

    /// The product of linear algebra, where a matrix is a vector of rows.
    fn product(&mut self, a: &[Value], b: &[Value]) -> Defined {
        if let Some(Value::List(_)) = a.first() {
            let mut rows = Vec::with_capacity(a.len());
            for row in a {
                let Some(row) = row.elements() else { return Ok(None) };
                let Some(row) = self.row_times(row, b)? else { return Ok(None) };
                rows.push(row);
            }
            return Ok(Some(Value::list(rows)));
        }
        self.row_times(a, b)
    }

    fn row_times(&mut self, row: &[Value], b: &[Value]) -> Defined {
        if row.len() != b.len() || row.is_empty() {
            return Ok(None);
        }
        let Some(width) = b[0].elements().map(<[Value]>::len) else {
            return self.dot(row, b.iter().map(Value::number));
        };
        let mut columns = smallvec::SmallVec::<[Value; 4]>::new();
        for column in 0..width {
            let entries = b.iter().map(|row| row.elements().filter(|row| row.len() == width)?[column].number());
            let Some(entry) = self.dot(row, entries)? else { return Ok(None) };
            columns.push(entry);
        }
        self.spend(2)?;
        Ok(Some(Value::list(columns)))
    }

    fn dot(&mut self, a: &[Value], b: impl Iterator<Item = Option<Real>>) -> Defined {
        self.spend(a.len())?;
        let mut sum = Real::ZERO;
        for (a, b) in a.iter().zip(b) {
            let (Some(a), Some(b)) = (a.number(), b) else { return Ok(None) };
            let term = self.recorded(a * b);
            sum = self.recorded(sum + term);
        }
        Ok(Some(sum.into()))
    }

    pub fn equal(&mut self, a: &Value, b: &Value) -> Outcome<bool> {
        Ok(match (a, b) {
            (Value::Undef, Value::Undef) => true,
            (Value::Function(a), Value::Function(b)) => Rc::ptr_eq(a, b),
            (Value::List(a), Value::List(b)) if a.len() == b.len() => self.deeper(|this| {
                for (a, b) in a.iter().zip(b.iter()) {
                    this.owe(1);
                    if !this.equal(a, b)? {
                        return Ok(false);
                    }
                }
                Ok(true)
            })?,
            (Value::List(_), _) => false,
            _ => self.order(a, b)? == Some(Some(Ordering::Equal)),
        })
    }

    /// How two values of one type are ordered. The inner `None` is that of NaN.
    pub fn order(&mut self, a: &Value, b: &Value) -> Defined<Option<Ordering>> {
        Ok(Some(match (a, b) {
            (&Value::Number(a), &Value::Number(b)) => self.order_numbers(a, b),
            (Value::Bool(a), Value::Bool(b)) => a.partial_cmp(b),
            (Value::Range(a), Value::Range(b)) => a.compare(b),
            (Value::Text(a), Value::Text(b)) => {
                self.spend_on_text(a.len().min(b.len()))?;
                <str as PartialOrd>::partial_cmp(a, b)
            }
            (Value::List(a), Value::List(b)) => {
                return self.deeper(|this| {
                    for (a, b) in a.iter().zip(b.iter()) {
                        this.owe(1);
                        match this.order(a, b)? {
                            Some(Some(Ordering::Equal) | None) => {}
                            decided => return Ok(decided),
                        }
                    }
                    Ok(Some(a.len().partial_cmp(&b.len())))
                });
            }
            _ => return Ok(None),
        }))
    }
}

#[inline]
fn satisfies(comparison: Binary, order: Option<Ordering>) -> bool {
    order.map_or(comparison == Binary::Unequal, |order| match comparison {
        Binary::Less => order.is_lt(),
        Binary::LessOrEqual => order.is_le(),
        Binary::Greater => order.is_gt(),
        Binary::GreaterOrEqual => order.is_ge(),
        Binary::Equal => order.is_eq(),
        _ => order.is_ne(),
    })
}

/// The operators that releases after 2021.01 add, on 64-bit integers.
fn bitwise(operator: Binary, a: Real, b: Real) -> Value {
    let (a, b) = (a.discrete() as i64, b.discrete() as i64);
    let shift = u32::try_from(b).ok();
    let result = match operator {
        Binary::BitAnd => Some(a & b),
        Binary::BitOr => Some(a | b),
        Binary::ShiftLeft => shift.and_then(|shift| a.checked_shl(shift)),
        _ => shift.and_then(|shift| a.checked_shr(shift)),
    };
    result.map_or(Value::Undef, |result| (result as f64).into())
}
