//! Second derivatives of integrals over the solid.
//!
//! The first derivative by `b` is the integral of `f v_b` over the boundary. That is a surface integral, so its derivative by
//! `c` has a term on the faces and one on the edges:
//!
//! ```text
//! ∫ f D_c v_b + (∂f/∂n + κ f) v_b v_c dA  +  Σ ∫ f v_b w_c dl
//! ```
//!
//! `D_c` follows the face as `c` moves it along its normal, and `w_c` is the strip that the face gains at an edge. Neither term
//! is symmetric in `b` and `c`, but their sum is, which checks the result.
//!
//! [`contacts`] and [`ties`] find where this does not hold, and [`closure`] what it has missed. What it leaves unknown is taken from [`differences`].

mod closure;
mod contacts;
mod differences;
mod direct;
mod terms;
mod ties;

use rustc_hash::FxHashMap;
use shapegrad_primitives::{Bends, Vec3};

use self::closure::Closure;
use super::density::{Function, Probe};
use super::hessian::{Hessian, SecondDerivative};
use super::integrals::{Basics, Integrator};
use super::matter::FACTORS;
use super::pass::for_each_piece;
use super::sums::Sum;
use super::{Estimate, Integrand, MeasureError, Options, Undefined};
use crate::boundary::Tally;
use crate::boundary::free::{Cover, Margins, Piece};
use crate::design::Part;

/// Regions are asked for this share of the tolerance.
const SHARE: f64 = 0.1;
/// If more than this share of the boundary's motion is missing, and more than the tolerance allows, differences do better. The
/// ends of tangent joins lose up to 1e-6.
const TORN: f64 = 1e-5;

/// The values and the gradients of the functions that are integrated.
type Functions<'a> = &'a (dyn Fn(&mut Probe, &Vec3, &mut [(f64, Vec3)]) + Sync);

/// A part, ready for second derivatives.
pub(super) struct Second<'a> {
    integrator: Integrator<'a>,
    bends: Bends,
    /// The pairs of parameters that the solid does not follow to second order.
    undoing: Vec<[usize; 2]>,
}

/// The totals and the working memory of one task.
#[derive(Default)]
struct Task {
    /// For each ordered pair of parameters, the sum for each function.
    sums: FxHashMap<[usize; 2], Vec<Sum>>,
    /// The parameters by which there is no second derivative.
    kinked: Vec<usize>,
    /// Those by which there may be one, that the boundary does not tell.
    doubted: Vec<usize>,
    closures: FxHashMap<usize, Closure>,
    /// The greatest magnitude that each function was seen to have.
    greatest: Vec<f64>,
    /// The length of what could not be resolved.
    lost: f64,
    probe: Probe,
    tally: Tally,
    margins: Margins,
}

impl<'a> Second<'a> {
    pub fn new(part: &'a Part, options: &Options) -> Result<Self, MeasureError> {
        let integrator = Integrator::new(part.general(), &Options { heading: None, ..options.clone() })?;
        let bends = integrator.motions.all_slopes().map(|slopes| Bends::new(&integrator.part.tape, slopes, |_, _| {}));
        let too_many =
            || format!("the model's numbers have more second derivatives than the limit of {}", Bends::LIMIT);
        let bends = bends.unwrap_or(Some(Bends::default())).ok_or_else(|| MeasureError::Request(too_many()))?;
        let undoing = integrator.undoing(&bends).ok_or_else(|| MeasureError::Request(too_many()))?;
        Ok(Self { integrator, bends, undoing })
    }

    /// The Hessians of the integrals of `count` functions that depend on no parameter.
    fn hessians(&self, count: usize, functions: Functions<'_>) -> Vec<Hessian> {
        let (scene, parameters) = (&self.integrator.part.scene, self.integrator.names.len());
        let cover = Cover { scene, motions: None, is_general: true };
        let add = |task: &mut Task, piece: Piece<'_>| match piece {
            Piece::Plotted(plot) => self.add_plot(task, plot, (count, functions)),
            Piece::Lost(lost) if lost.singular.is_some() => task.kinked.extend(0..parameters),
            Piece::Lost(lost) => task.lost += lost.sides[usize::from(scene.dimension == 2)],
            Piece::Swept(_) => {}
        };
        let tasks = if parameters == 0 { Vec::new() } else { for_each_piece(cover, Task::default, add) };
        let mut sums = vec![Sum::default(); count * parameters * parameters];
        for ([b, c], own) in tasks.iter().flat_map(|task| &task.sums) {
            own.iter()
                .enumerate()
                .for_each(|(function, sum)| sums[(function * parameters + b) * parameters + c].add(*sum));
        }
        let revives =
            |is_surface| (0..parameters).map(|own| self.integrator.motions.revives(own, is_surface)).collect();
        let [mut is_kinked, mut is_doubted]: [Vec<bool>; 2] = [false, true].map(revives);
        tasks.iter().flat_map(|task| &task.doubted).for_each(|&parameter| is_doubted[parameter] = true);
        tasks.iter().flat_map(|task| &task.kinked).for_each(|&parameter| is_kinked[parameter] = true);
        let lost = tasks.iter().map(|task| task.lost).sum::<f64>() / scene.size.max(f64::MIN_POSITIVE);
        let mut closures = vec![Closure::default(); parameters];
        tasks.iter().flat_map(|task| &task.closures).for_each(|(&parameter, own)| closures[parameter].add(own));
        let (torn, length) = (TORN.max(self.integrator.tolerance), scene.size.powi(scene.dimension as i32 - 2));
        for (is_doubted, own) in is_doubted.iter_mut().zip(&closures) {
            *is_doubted |= own.scale > 0.0 && (lost > torn || own.residual.norm() > torn * own.scale * length);
        }
        let greatest = |own: usize| tasks.iter().filter_map(|task| task.greatest.get(own)).fold(0.0, |a, b| b.max(a));
        let greatest: Vec<f64> = (0..count).map(greatest).collect();
        let entry = |function: usize, b: usize, c: usize| {
            let [own, other] = [[b, c], [c, b]].map(|[b, c]| sums[(function * parameters + b) * parameters + c]);
            let error = own.error.max(other.error) + (own.value - other.value).abs() + lost * own.scale;
            let missing = (closures[b].missing() * closures[c].speed).max(closures[c].missing() * closures[b].speed);
            let error = error + missing * greatest[function];
            let is_missing = [b, c].iter().any(|&own| is_kinked[own] || is_doubted[own])
                || self.undoing.binary_search(&[b, c]).is_ok();
            SecondDerivative { value: if is_missing { f64::NAN } else { 0.5 * (own.value + other.value) }, error }
        };
        let pairs = || (0..parameters).flat_map(|b| (0..parameters).map(move |c| (b, c)));
        let entries = |function: usize| pairs().map(|(b, c)| entry(function, b, c)).collect();
        (0..count).map(|function| Hessian { entries: entries(function), is_kinked: is_kinked.clone() }).collect()
    }
}

/// The moments' functions with their gradients: 1, x, y, z, xx, yy, zz, xy, xz and yz.
fn monomials(point: &Vec3, values: &mut [(f64, Vec3)]) {
    let (coordinates, axis) = (point.push(1.0), |i: usize| if i < 3 { Vec3::ith(i, 1.0) } else { Vec3::zeros() });
    for (value, [a, b]) in values.iter_mut().zip(FACTORS) {
        *value = (coordinates[a] * coordinates[b], axis(a) * coordinates[b] + axis(b) * coordinates[a]);
    }
}

impl Estimate {
    fn set_hessian(&mut self, hessian: Hessian) {
        self.built.iter_mut().for_each(|built| built.hessian = Some(hessian.clone()));
        self.hessian = Some(hessian);
    }
}

impl Integrator<'_> {
    /// The [`basics`](Self::basics), with second derivatives of the moments if those are wanted.
    pub(super) fn basics_with(&self, second: Option<&Second<'_>>, has_moments: bool, has_surface: bool) -> Basics {
        let mut basics = self.basics(has_moments, has_surface);
        let hessians =
            second.map(|second| second.hessians(basics.moments.len(), &|_, point, values| monomials(point, values)));
        basics.moments.iter_mut().zip(hessians.into_iter().flatten()).for_each(|(moment, own)| moment.set_hessian(own));
        basics
    }

    /// The same for an [`integral`](Self::integral) over the solid.
    pub(super) fn integral_with(
        &self,
        second: Option<&Second<'_>>,
        integrand: &Integrand,
        volume: &Estimate,
    ) -> Result<Result<Estimate, Undefined>, MeasureError> {
        let mut result = self.integral(integrand, Some(volume))?;
        if let (Some(second), Ok(estimate)) = (second, &mut result) {
            let (scene, frozen) = (&self.part.scene, vec![None; self.ranks.len()]);
            let function = Function::new(integrand, false, scene, (&self.part.parameters, &frozen), None)?;
            let evaluate = |probe: &mut Probe, point: &Vec3, values: &mut [_]| {
                values[0] = function.evaluate(probe, point, true, 0.0, &mut [])
            };
            let mut hessian = second.hessians(1, &evaluate).remove(0);
            self.add_direct_terms(&mut hessian, integrand, volume)?;
            estimate.set_hessian(hessian);
        }
        Ok(result)
    }
}
