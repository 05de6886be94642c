//! The moments of mass of a part of several materials.
//!
//! Each material's region is a solid of its own, and is measured like any other. An interface is then a face of the two
//! regions that it parts, and moving it changes the mass by the difference of their densities.

use std::sync::Arc;

use shapegrad_primitives::implicit::Program;
use shapegrad_primitives::{Bends, Real, SecondSlope, Slope, Slopes, Tape, Vec3};

use super::hessian::Hessian;
use super::integrals::Integrator;
use super::second::Second;
use super::{Derivative, Estimate, Integrand, MeasureError, Options};
use crate::design::Part;
use crate::solid::{Density, Scene};

/// The coordinates that each moment multiplies together, where 3 stands for the number 1.
pub(super) const FACTORS: [[usize; 2]; 10] =
    [[3, 3], [0, 3], [1, 3], [2, 3], [0, 0], [1, 1], [2, 2], [0, 1], [0, 2], [1, 2]];

impl Integrator<'_> {
    /// The slopes of some numbers of a tape, by the parameters that derivatives are taken by.
    pub(super) fn slopes_of(&self, tape: &Tape, numbers: &[Real]) -> Slopes {
        let mut slopes = Slopes::default();
        slopes.compute(tape, numbers.iter().copied(), self.heading.as_deref(), |input, seeds| {
            seeds.extend(self.ranks[input].map(|rank| Slope::smooth(rank, 1.0)));
        });
        slopes
    }

    /// A number of the part's tape.
    fn number(&self, number: Real, has_hessian: bool) -> Estimate {
        let (slopes, count) = (self.slopes_of(&self.part.tape, &[number]), self.names.len());
        let mut estimate = Estimate::exact(number.value(), None, &self.names).straight(has_hessian);
        slopes
            .of(number)
            .iter()
            .for_each(|own| estimate.derivatives[own.parameter] = Derivative::new(own.left, own.right, 0.0));
        if let Some(hessian) = &mut estimate.hessian {
            match Bends::new(&self.part.tape, &slopes, |_, _| {}) {
                Some(bends) => bends
                    .of(number)
                    .iter()
                    .for_each(|own| hessian.entries[own.parameters[0] * count + own.parameters[1]].value = own.value),
                None => *hessian = Hessian::filled(count, f64::NAN),
            }
        }
        estimate
    }

    /// A density that varies, times a monomial about `origin`. Its numbers are Taylor polynomials in the parameters, of the
    /// first degree or with `has_hessian` of the second.
    fn integrand(&self, density: &Arc<Program>, (origin, factors): (Vec3, [usize; 2]), has_hessian: bool) -> Integrand {
        let slopes = self.slopes_of(&self.part.tape, density.numbers());
        let rates: Vec<Vec<Slope>> = density.numbers().iter().map(|&number| slopes.of(number).to_vec()).collect();
        let bends = has_hessian.then(|| Bends::new(&self.part.tape, &slopes, |_, _| {})).flatten();
        let known = |&number: &Real| {
            let own = bends.as_ref()?.of(number);
            own.iter().all(|bend| bend.value.is_finite()).then(|| own.to_vec())
        };
        let bends: Vec<Option<Vec<SecondSlope>>> = density.numbers().iter().map(known).collect();
        let mut ranks: Vec<usize> = rates.iter().flatten().map(|slope| slope.parameter).collect();
        ranks.sort_unstable();
        ranks.dedup();
        let (names, program): (Vec<&str>, _) =
            (ranks.iter().map(|&rank| self.names[rank].as_str()).collect(), density.clone());
        let integrand = Integrand::with_parameters(names, move |point, arguments| {
            let step = |parameter: usize| arguments[ranks.partition_point(|&rank| rank < parameter)].chain(0.0, 1.0);
            let bent = |bend: &SecondSlope| step(bend.parameters[0]) * step(bend.parameters[1]) * (0.5 * bend.value);
            let change = |slope: &Slope| {
                let [falling, rising] = [slope.left, slope.right].map(|rate| step(slope.parameter) * rate);
                match slope.left - slope.right {
                    0.0 => rising,
                    gap => {
                        if gap < 0.0 {
                            falling.max(rising)
                        } else {
                            falling.min(rising)
                        }
                    }
                }
            };
            let number = |index: usize| {
                let linear = rates[index].iter().map(change).sum::<Real>() + program.numbers()[index].value();
                match &bends[index] {
                    Some(bends) => linear + bends.iter().map(bent).sum::<Real>(),
                    None => linear.to_first_order(),
                }
            };
            let factor = |axis: usize| if axis < 3 { point[axis] - origin[axis] } else { Real::ONE };
            program.run::<Real, 1>(point, number)[0] * factor(factors[0]) * factor(factors[1])
        });
        let extra = factors.iter().filter(|&&axis| axis < 3).count();
        Integrand { degree: density.degree().map(|degree| degree.saturating_add(extra)), ..integrand }
    }
}

impl Part {
    /// The mass, and if they are wanted the other moments of mass about the scene's origin.
    pub(super) fn weighed_moments(
        &self,
        whole: &Integrator<'_>,
        options: &Options,
        has_moments: bool,
    ) -> Result<Vec<Estimate>, MeasureError> {
        let (mut tape, count) = (self.tape.clone(), if has_moments { FACTORS.len() } else { 1 });
        let regions = tape.record(|| self.solid.by_density(Density::Uniform(options.density.into())));
        let mut totals = vec![Estimate::exact(0.0, None, &whole.names).straight(options.hessian); count];
        for (material, solid) in
            regions.into_iter().filter(|(_, solid)| solid.error().is_some() || !solid.bounds().is_empty())
        {
            solid.error().map_or(Ok(()), |error| Err(crate::BuildError::from(error.clone())))?;
            let part = self.derived(tape.clone(), solid, Scene::lean);
            let moments = part.moments_of(&material, self.scene.origin, options, count)?;
            for (total, moment) in totals.iter_mut().zip(moments) {
                *total = Estimate::combine_built(&[total, &moment], &whole.names, |x| x[0] + x[1])?;
                total.add_warnings(&part.approximation_warnings());
            }
        }
        Ok(totals)
    }

    /// The first `count` moments of mass about `origin`, if it is all of one material.
    fn moments_of(
        &self,
        material: &Density,
        origin: Vec3,
        options: &Options,
        count: usize,
    ) -> Result<Vec<Estimate>, MeasureError> {
        let is_polynomial =
            !matches!(material, Density::Varying(density) if density.degree().is_none_or(|degree| degree > 20));
        let integrator = Integrator::new(if is_polynomial { self } else { self.swept() }, options)?;
        let second = options.hessian.then(|| Second::new(self, options)).transpose()?;
        let is_uniform = matches!(material, Density::Uniform(_));
        let plain =
            integrator.basics_with(second.as_ref().filter(|_| is_uniform), count > 1 && is_uniform, false).moments;
        let density = match material {
            Density::Uniform(density) => integrator.number(*density, options.hessian),
            Density::Varying(density) => {
                let integral = |factors| {
                    integrator.integral_with(
                        second.as_ref(),
                        &integrator.integrand(density, (origin, factors), options.hessian),
                        plain[0].as_built(),
                    )
                };
                return FACTORS[..count].iter().map(|&factors| Ok(integral(factors)??)).collect();
            }
        };
        let (operands, shift) =
            (plain.iter().chain([&density]).collect::<Vec<_>>(), (self.scene.origin - origin).push(0.0));
        let moved = |[a, b]: [usize; 2]| {
            let column =
                |a: usize, b: usize| FACTORS.iter().position(|&own| own == [a, b] || own == [b, a]).unwrap_or_default();
            Estimate::combine_built(&operands, &integrator.names, |m| {
                m[count]
                    * (m[column(a, b)]
                        + shift[a] * m[column(b, 3)]
                        + shift[b] * m[column(a, 3)]
                        + shift[a] * shift[b] * m[0])
            })
        };
        Ok(FACTORS[..count].iter().map(|&factors| moved(factors)).collect::<Result<_, _>>()?)
    }
}
