//! The second derivatives of an estimate, and the chain rule for them.

use shapegrad_primitives::{Bends, Real, Slopes, Tape};

use super::Estimate;
use super::integrals::listed;

/// The derivative of a measure by two parameters.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SecondDerivative {
    /// Its value.
    pub value: f64,
    /// A bound on its error, for the solid as it was built.
    pub error: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Hessian {
    /// Row by row. One that does not exist, or was not found, is NaN.
    pub(super) entries: Vec<SecondDerivative>,
    /// For each parameter, whether the boundary shows that there are none by it.
    pub(super) is_kinked: Vec<bool>,
}

impl Hessian {
    pub(super) fn filled(parameters: usize, value: f64) -> Self {
        let entries = vec![SecondDerivative { value, error: 0.0 }; parameters * parameters];
        Self { entries, is_kinked: vec![false; parameters] }
    }

    /// That of a formula of estimates, which has been run on a tape and differentiated by them. All must have one.
    pub(super) fn of_formula(operands: &[&Estimate], (tape, slopes, result): (&Tape, &Slopes, Real)) -> Option<Self> {
        let hessians: Vec<&Self> = operands.iter().map(|operand| operand.hessian.as_ref()).collect::<Option<_>>()?;
        let count = operands.first()?.derivatives.len();
        let mut total = Self::filled(count, 0.0);
        // The operands' errors also change the formula's partial derivatives, by about their share of the operands.
        let relative = |operand: &&Estimate| {
            if operand.value.abs() > operand.error { operand.error / operand.value.abs() } else { 0.0 }
        };
        let drift = 16.0 * f64::EPSILON + 2.0 * relative(operands.first()?);
        for partial in slopes.of(result) {
            let gain = if partial.left == partial.right { partial.right } else { f64::NAN };
            total.is_kinked.iter_mut().zip(&hessians[partial.parameter].is_kinked).for_each(|(any, own)| *any |= own);
            for (sum, own) in total.entries.iter_mut().zip(&hessians[partial.parameter].entries) {
                sum.value += gain * own.value;
                sum.error += gain.abs() * (own.error + drift * own.value.abs());
            }
        }
        for bend in Bends::new(tape, slopes, |_, _| {})?.of(result).iter().filter(|bend| bend.value != 0.0) {
            let [rows, columns] = bend.parameters.map(|operand| &operands[operand].derivatives);
            for (sum, (a, b)) in
                total.entries.iter_mut().zip(rows.iter().flat_map(|a| columns.iter().map(move |b| (a, b))))
            {
                let [x, y] = [a, b].map(|slope| slope.smooth().unwrap_or(f64::NAN));
                sum.value += bend.value * x * y;
                sum.error += bend.value.abs() * (a.error * y.abs() + b.error * x.abs() + drift * (x * y).abs());
            }
        }
        Some(total)
    }
}

impl Estimate {
    /// The derivative by two parameters, if [second derivatives](crate::Options::hessian) were taken by them and this one
    /// was found. They are found for integrals over the solid and for what follows from those, away from kinks.
    pub fn second_derivative(&self, first: &str, second: &str) -> Option<SecondDerivative> {
        let [row, column] = [first, second].map(|name| self.names.iter().position(|own| own == name));
        self.hessian()?.nth(row?)?.nth(column?)?
    }

    /// All the second derivatives, row by row in the order of the [`gradient`](Self::gradient), if they were asked for.
    pub fn hessian(&self) -> Option<impl Iterator<Item = impl Iterator<Item = Option<SecondDerivative>>>> {
        let rows = self.hessian.as_ref()?.entries.chunks(self.names.len().max(1));
        Some(rows.map(|row| row.iter().map(|entry| Some(*entry).filter(|entry| entry.value.is_finite()))))
    }

    /// With second derivatives that are zero, if `has_hessian`.
    pub(crate) fn straight(self, has_hessian: bool) -> Self {
        Self { hessian: has_hessian.then(|| Hessian::filled(self.names.len(), 0.0)), ..self }
    }

    /// Gives it a symmetric Hessian with no entry where there is a kink, and says what is missing.
    pub(crate) fn review_hessian(&mut self) {
        let count = self.names.len();
        let Some(Hessian { entries, .. }) = &mut self.hessian else {
            self.hessian = Some(Hessian::filled(count, f64::NAN));
            let warning =
                "second derivatives are taken only of integrals over the solid, and of mass, centroid and inertia";
            return self.warnings.extend((count > 0).then(|| warning.to_owned()));
        };
        let is_smooth = |parameter: usize| self.derivatives[parameter].smooth().is_some();
        for (row, column) in (0..count).flat_map(|row| (0..=row).map(move |column| (row, column))) {
            if !is_smooth(row) || !is_smooth(column) {
                entries[row * count + column].value = f64::NAN;
            }
            entries[column * count + row] = entries[row * count + column];
        }
        let is_whole = |parameter: usize| entries[parameter * (count + 1)].value.is_finite();
        let lacks = |&row: &usize| {
            !is_whole(row)
                || (0..count).any(|column| is_whole(column) && !entries[row * count + column].value.is_finite())
        };
        let names: Vec<&str> = (0..count).filter(lacks).map(|parameter| self.names[parameter].as_str()).collect();
        let why = "there is a kink or a contact that opens or closes, or none could be ruled out";
        self.warnings.extend(
            (!names.is_empty()).then(|| format!("some second derivatives by {} are not given: {why}", listed(&names))),
        );
    }
}
