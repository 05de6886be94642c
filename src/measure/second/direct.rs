//! What an integrand's own parameters add to its second derivatives: `∫ f_bc` over the solid, and `∫ f_b v_c + f_c v_b` over
//! its boundary. The last are first derivatives of the integrals of `f_b` and `f_c`.

use shapegrad_primitives::{Bends, Real, Slope, Slopes, Tape};

use crate::design::position;
use crate::measure::hessian::Hessian;
use crate::measure::integrals::Integrator;
use crate::measure::{Estimate, Integrand, MeasureError};

/// The derivative of an integrand by one of its arguments or by two, at these values of them.
fn derivative(integrand: &Integrand, values: &[f64], first: usize, second: Option<usize>) -> Integrand {
    let (function, values) = (integrand.function.clone(), values.to_vec());
    let derived = Integrand::new([], move |point, []| {
        let (mut tape, mut slopes) = (Tape::default(), Slopes::default());
        let arguments: Vec<Real> = values.iter().map(|&value| tape.input(value)).collect();
        let result = tape.record(|| function(point.map(|x| x.value().into()), &arguments));
        slopes.compute(&tape, [result], None, |input, seeds| seeds.push(Slope::smooth(input, 1.0)));
        let bend = |second: usize| {
            let bends = Bends::new(&tape, &slopes, |_, _| {}).unwrap_or_default();
            bends.of(result).iter().find(|bend| bend.parameters == [first, second]).map(|bend| bend.value)
        };
        let slope = || slopes.of(result).iter().find(|slope| slope.parameter == first).map(|slope| slope.right);
        second.map_or_else(slope, bend).unwrap_or(0.0).into()
    });
    Integrand { degree: integrand.degree, ..derived }
}

/// Whether an integrand has a crease that its arguments may move, which would add a term along that.
fn has_switches(integrand: &Integrand, values: &[f64]) -> bool {
    let mut tape = Tape::default();
    let arguments: Vec<Real> = values.iter().map(|&value| tape.input(value)).collect();
    !tape.switches(|| _ = (integrand.function)([Real::ONE; 3], &arguments)).is_empty()
}

impl Integrator<'_> {
    pub(super) fn add_direct_terms(
        &self,
        hessian: &mut Hessian,
        integrand: &Integrand,
        volume: &Estimate,
    ) -> Result<(), MeasureError> {
        let (parameters, count) = (&self.part.parameters, self.names.len());
        let indices =
            integrand.parameters.iter().map(|name| position(parameters, name)).collect::<Result<Vec<_>, _>>()?;
        let values: Vec<f64> = indices.iter().map(|&index| parameters[index].value).collect();
        let live: Vec<(usize, usize)> =
            indices.iter().enumerate().filter_map(|(own, &index)| Some((own, self.ranks[index]?))).collect();
        let is_creased = integrand.degree.is_none() && has_switches(integrand, &values);
        let integral = |first, second| {
            let found = self.integral(&derivative(integrand, &values, first, second), Some(volume))?;
            Ok::<_, MeasureError>(found.ok().filter(|_| !is_creased))
        };
        let mut add = |pairs: &[[usize; 2]], found: Option<(f64, f64)>| {
            for [row, column] in pairs {
                let (entry, (value, error)) =
                    (&mut hessian.entries[row * count + column], found.unwrap_or((f64::NAN, 0.0)));
                (entry.value, entry.error) = (entry.value + value, entry.error + error);
            }
        };
        for (rank, &(first, b)) in live.iter().enumerate() {
            let swept = integral(first, None)?;
            for c in 0..count {
                add(
                    &[[b, c], [c, b]],
                    swept.as_ref().and_then(|own| Some((own.derivatives[c].smooth()?, own.derivatives[c].error))),
                );
            }
            for &(second, c) in &live[..=rank] {
                let pairs = [[b, c], [c, b]];
                add(
                    &pairs[..if first == second { 1 } else { 2 }],
                    integral(first, Some(second))?.map(|own| (own.value, own.error)),
                );
            }
        }
        Ok(())
    }
}
