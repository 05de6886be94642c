//! From rules on the boundary to integrals, gradients, kinks and error estimates.
//!
//! A [`pass`] integrates one [`density`] over the [`faces`] and along the [`edges`], into [`sums`], with the errors of [`shallows`]
//! and other [`doubts`]. [`integrals`] checks those and makes estimates of them, from which [`inertia`] derives the mass properties. The [`extent`] is a
//! search instead of an integral, and [`leeway`] adds the errors of approximated shapes. [`free`] does the work of
//! `faces` and `edges` near implicit surfaces, [`matter`] weighs materials, and [`second`] takes second derivatives.

mod active;
mod bare;
mod curvature;
mod density;
mod doubts;
mod edges;
mod estimate;
mod extent;
mod faces;
mod free;
mod hessian;
mod inertia;
mod integrals;
mod leeway;
mod matter;
mod memory;
mod opinion;
mod pass;
#[cfg(feature = "fields")]
mod patches;
mod request;
mod second;
mod shallows;
mod slices;
mod sums;
#[cfg(feature = "export")]
mod tiles;

pub use active::{ActivePrimitive, BoundaryPoint};
pub use estimate::{Derivative, Estimate};
pub use hessian::SecondDerivative;
pub(crate) use integrals::{NAMES_SHOWN, listed};
pub(crate) use leeway::Leeway;
pub(crate) use memory::Memory;
#[cfg(feature = "fields")]
pub(crate) use patches::{Hindrance, Hindrances, Patchwork, Sighting};
pub use request::{Axis, Integrand, Measure, MeasureError, Options, Undefined};
#[cfg(feature = "export")]
pub(crate) use tiles::Tile;

use std::cell::LazyCell;

use self::curvature::Curvatures;
use self::extent::Extent;
use self::inertia::MassProperties;
use self::integrals::Integrator;
use self::second::Second;
use crate::design::{Design, Part};

/// The warning on every estimate that is not within its tolerance.
pub(crate) const MISSED_TOLERANCE: &str = "the tolerance was not met; the error estimates say by how much";

impl Design {
    /// Builds the part and measures it, with the default options and derivatives by every parameter.
    pub fn measure(&self, measure: Measure) -> Result<Estimate, MeasureError> {
        let part = self.build()?;
        let mut estimate = part.measure(&[measure], &Options::default())?.remove(0)?;
        estimate.warnings.splice(0..0, part.warnings().iter().cloned());
        Ok(estimate)
    }
}

impl Part {
    /// Takes several measures, with one result for each in the same order. All but the integrals of your own functions
    /// share one pass over the boundary.
    pub fn measure(
        &self,
        measures: &[Measure],
        options: &Options,
    ) -> Result<Vec<Result<Estimate, Undefined>>, MeasureError> {
        let part = self.fit_for(measures);
        let integrator = Integrator::new(part, options)?;
        let mut results = part.measure_with(&integrator, measures, options)?;
        if options.hessian {
            integrator.fill_hessians(self, (measures, options), &mut results);
            results.iter_mut().flatten().for_each(Estimate::review_hessian);
        }
        Ok(results)
    }

    /// One derivative of one measure, without its value. For a measure that is a plain integral, only the faces that the
    /// parameter moves are visited, and for a surface measure their neighbours. `options.with_respect_to` is not used.
    pub fn derivative(&self, measure: Measure, parameter: &str, options: &Options) -> Result<Derivative, MeasureError> {
        let options = Options { with_respect_to: Some(vec![parameter.to_owned()]), hessian: false, ..options.clone() };
        let mut integrator = Integrator::new(self.fit_for(std::slice::from_ref(&measure)), &options)?;
        integrator.is_moving_only = match &measure {
            Measure::Centroid(_) | Measure::Inertia(..) | Measure::Principal(_) => false,
            Measure::Integral(integrand) | Measure::SurfaceIntegral(integrand) => {
                !integrand.parameters.iter().any(|name| name == parameter)
            }
            _ => true,
        };
        Ok(self.measure_with(&integrator, &[measure], &options)?.remove(0)?.derivatives[0])
    }

    /// Bare faces only have rules for polynomials, and are not searched beside implicit surfaces.
    fn fit_for(&self, measures: &[Measure]) -> &Self {
        let is_general = |measure: &Measure| match measure {
            Measure::Integral(integrand) | Measure::SurfaceIntegral(integrand) => integrand.exact_degree().is_none(),
            Measure::Low(_) | Measure::High(_) | Measure::Size(_) => !self.scene.implicits.is_empty(),
            _ => false,
        };
        if measures.iter().any(is_general) { self.swept() } else { self }
    }

    fn measure_with(
        &self,
        integrator: &Integrator<'_>,
        measures: &[Measure],
        options: &Options,
    ) -> Result<Vec<Result<Estimate, Undefined>>, MeasureError> {
        let is_flat = self.dimension() == 2;
        measures.iter().try_for_each(|measure| measure.check(self.dimension()))?;
        let needs = |wanted: &dyn Fn(&Measure) -> bool| measures.iter().any(wanted);
        let has_surface =
            needs(&|measure| matches!((measure, is_flat), (Measure::Area, false) | (Measure::Perimeter, _)));
        let has_moments = needs(&|m| {
            matches!(
                m,
                Measure::Centroid(_) | Measure::Inertia(..) | Measure::InertiaAboutOrigin(..) | Measure::Principal(_)
            )
        });
        let second = options.hessian.then(|| Second::new(self, options)).transpose()?;
        let second = second.as_ref();
        let has_materials = self.solid.contents().has_materials;
        let basics = LazyCell::new(|| integrator.basics_with(second, has_moments && !has_materials, has_surface));
        let weighed = (has_materials && (has_moments || needs(&|measure| matches!(measure, Measure::Mass))))
            .then(|| self.weighed_moments(integrator, options, has_moments))
            .transpose()?;
        let (moments, density) =
            (|| weighed.as_ref().unwrap_or_else(|| &basics.moments), if has_materials { 1.0 } else { options.density });
        let is_exact = || moments().iter().all(|moment| moment.built.is_none());
        let built = LazyCell::new(|| moments().iter().map(|moment| moment.as_built().clone()).collect::<Vec<_>>());
        let narrow = || MassProperties { integrator, moments: if is_exact() { moments() } else { &built }, density };
        let wide = || (!is_exact()).then(|| MassProperties { integrator, moments: moments(), density });
        let mass = |property: &dyn Fn(MassProperties<'_>) -> Result<Estimate, Undefined>| {
            wide().map(property).into_iter().try_fold(property(narrow())?, Estimate::with_errors_of)
        };
        let principal = LazyCell::new(|| (narrow().principal(), wide().map(|wide| wide.principal())));
        let extent = LazyCell::new(|| Extent::new(integrator, measures));
        let curvatures = Curvatures::new(integrator, measures)?;
        let caveats = [self.approximation_warnings(), integrator.jump_warnings()].concat();

        let one = |measure: &Measure| {
            let result = match *measure {
                Measure::Area if is_flat => Ok(basics.moments[0].clone()),
                Measure::Volume => Ok(basics.moments[0].clone()),
                Measure::Area | Measure::Perimeter => Ok(basics.surface.clone()),
                Measure::Mass => mass(&|mass| mass.mass()),
                Measure::Centroid(axis) => mass(&|mass| mass.centroid(axis as usize)),
                Measure::Inertia(i, j) => mass(&|mass| mass.about_centroid(i as usize, j as usize)),
                Measure::InertiaAboutOrigin(i, j) => mass(&|mass| mass.about_origin(i as usize, j as usize)),
                Measure::Principal(rank) => {
                    let pick = |moments: &Result<[Estimate; 3], Undefined>| {
                        moments.as_ref().map(|moments| moments[rank - 1].clone()).map_err(Undefined::clone)
                    };
                    let (narrow, wide) = &*principal;
                    pick(narrow).and_then(|moment| wide.iter().map(pick).try_fold(moment, Estimate::with_errors_of))
                }
                Measure::Low(axis) => extent.sum(axis, [1.0, 0.0]),
                Measure::High(axis) => extent.sum(axis, [0.0, 1.0]),
                Measure::Size(axis) => extent.sum(axis, [-1.0, 1.0]),
                Measure::Curvature { .. } | Measure::GreatestCurvature { .. } | Measure::LeastCurvature { .. } => {
                    curvatures.get(measure)
                }
                Measure::Integral(ref integrand) => {
                    integrator.integral_with(second, integrand, basics.moments[0].as_built())?
                }
                Measure::SurfaceIntegral(ref integrand) => integrator.integral(integrand, None)?,
            };
            Ok(result.map(|mut estimate| {
                estimate.warnings.extend(caveats.iter().cloned());
                if !estimate.within_tolerance {
                    estimate.warnings.push(MISSED_TOLERANCE.into());
                }
                estimate
            }))
        };
        measures.iter().map(one).collect()
    }
}
