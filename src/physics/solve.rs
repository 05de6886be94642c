//! Runs the solver, and turns what it finds into estimates.

use std::collections::BTreeSet;
use std::sync::Arc;

use shapegrad_fields::{Goal, Note, Outcome, Settings, Solution, solve};

use super::body::Regions;
use super::problem::{positive, shown};
use super::{Effort, FieldMeasure, Kind, Physics};
use crate::measure::Hindrance;
use crate::source::Diagnostic;
use crate::{Derivative, Estimate, Options, Part};

/// The default limit on the memory of the equations.
const GIGABYTES: f64 = 2.0;
/// Refinement aims no lower, in 2D and in 3D: the boundary's own patches are only a hundred times better.
const FINEST: [f64; 2] = [1e-7, 1e-5];

impl Physics {
    pub(super) fn gigabytes(&self) -> f64 {
        self.gigabytes.as_ref().map_or(GIGABYTES, |own| own.0)
    }

    /// One estimate for each measure. Those of elasticity share one grid and one factor, and so do those of heat.
    pub(crate) fn measure(
        &self,
        part: &Part,
        measures: &[&FieldMeasure],
        options: &Options,
        effort: &Effort,
    ) -> Result<Vec<Estimate>, Diagnostic> {
        let (regions, mut found) = (Regions::new(self, part, options)?, Vec::new());
        let smoothed = |measure: &&FieldMeasure| match measure.kind {
            Kind::MaxStress if effort.stress_factors.is_some() => {
                FieldMeasure { kind: Kind::StressNorm, ..(*measure).clone() }
            }
            _ => (*measure).clone(),
        };
        let asked: Vec<FieldMeasure> = measures.iter().map(smoothed).collect();
        for is_thermal in [false, true] {
            let (places, own): (Vec<usize>, Vec<&FieldMeasure>) =
                asked.iter().enumerate().filter(|own| own.1.kind.is_thermal() == is_thermal).unzip();
            if !own.is_empty() {
                found.extend(places.into_iter().zip(self.solve(&regions, &own, options, effort)?.0));
            }
        }
        found.sort_by_key(|own| own.0);
        let finish = |((_, estimate), measure): ((usize, Estimate), &&FieldMeasure)| {
            let mut estimate = match effort.stress_factors.as_ref().filter(|_| measure.kind == Kind::MaxStress) {
                Some(factors) => {
                    let factor = factors[self.case_of(measure)?];
                    Estimate::combine_built(&[&estimate], &estimate.names, |x| x[0] * factor).unwrap_or(estimate)
                }
                None => estimate,
            };
            if options.hessian {
                estimate.review_hessian();
            }
            Ok(estimate)
        };
        found.into_iter().zip(measures).map(finish).collect()
    }

    /// For each load case, its true peak of stress over its norm on a search's grid if some of the measures ask for the peak, and otherwise 1.
    pub(crate) fn stress_factors(
        &self,
        part: &Part,
        measures: &[&FieldMeasure],
        options: &Options,
        effort: &Effort,
    ) -> Result<Vec<f64>, Diagnostic> {
        let (regions, options) = (Regions::new(self, part, options)?, options.clone().values_only());
        let peaks: Vec<&FieldMeasure> = measures.iter().copied().filter(|own| own.kind == Kind::MaxStress).collect();
        let norms: Vec<_> = peaks.iter().map(|&peak| FieldMeasure { kind: Kind::StressNorm, ..peak.clone() }).collect();
        let heights = self.solve(&regions, &peaks, &options, &Effort { cell: None, ..effort.clone() })?.0;
        let norms = self.solve(&regions, &Vec::from_iter(&norms), &options, effort)?.0;
        let mut factors = vec![1.0; self.cases().len().max(1)];
        for ((peak, height), norm) in peaks.iter().zip(heights).zip(norms).filter(|own| own.1.value > 0.0) {
            factors[self.case_of(peak)?] = height.value / norm.value;
        }
        Ok(factors)
    }

    /// The estimates of some measures that are all of heat or all of elasticity, and the fields that gave them.
    pub(super) fn solve(
        &self,
        regions: &Regions<'_>,
        measures: &[&FieldMeasure],
        options: &Options,
        effort: &Effort,
    ) -> Result<(Vec<Estimate>, Solution), Diagnostic> {
        let (part, dimension, posed) = (regions.whole, regions.whole.dimension(), self.pose(regions, measures)?);
        positive(&self.cell, "the grid's cell").and(positive(&self.gigabytes, "the memory limit"))?;
        let goals = measures.iter().map(|measure| self.goal(regions, measure)).collect::<Result<Vec<_>, _>>()?;
        let (boundary, hindrances) = regions.boundary(&posed.entries, options)?;
        // A search needs its norms of stress as smooth as anything else.
        let [tolerance, stress_tolerance] = [false, measures.iter().any(|own| own.kind == Kind::MaxStress)]
            .map(|is_stress| effort.tolerance(is_stress, dimension).max(FINEST[dimension - 2]));
        let on_grid = |cell: Option<f64>| {
            let settings = Settings {
                tolerance,
                stress_tolerance,
                cell,
                most_bytes: 1e9 * self.gigabytes(),
                heading: options.heading.as_deref(),
            };
            solve(&posed.problem, &boundary, &goals, &settings)
                .map_err(|error| posed.explain(&error, self, regions, measures[0]))
        };
        let solution = on_grid(effort.cell)?;
        for (measure, outcome) in measures.iter().zip(&solution.outcomes).filter(|own| own.0.kind == Kind::StressNorm) {
            if let Some(Note::Unbounded(corner)) = outcome.notes.iter().find(|note| matches!(note, Note::Unbounded(_)))
            {
                let message =
                    format!("a search cannot use this: it has no limit in the sharp corner at {}", shown(corner, part));
                return Err(measure.origin.fault(message).with_help("round the corner".to_owned()));
            }
        }
        let refined = (effort.cell.is_some() && !effort.is_discrete).then(|| on_grid(None)).transpose()?;

        let names = options.names(&part.parameters);
        let mut gaps: Vec<([usize; 2], String)> =
            hindrances.into_iter().map(|(step, cause)| (step, hindered(cause))).collect();
        let changes_material = part.tape.reached_by(part.solid.material_numbers());
        for (parameter, _) in part.parameters.iter().zip(changes_material).filter(|own| own.1) {
            let rank = names.iter().position(|name| *name == parameter.name);
            gaps.extend(
                rank.into_iter()
                    .flat_map(|rank| [0, 1].map(|side| ([rank, side], "a material of the model changes".into()))),
            );
        }
        let estimate = |(index, measure): (usize, &&FieldMeasure)| {
            let (tolerance, outcome) =
                (effort.tolerance(measure.kind.is_stress(), dimension), &solution.outcomes[index]);
            let mut gaps = gaps.clone();
            if matches!(goals[index], Goal::Value(_, (_, point), _) if regions.is_between_materials(&point)) {
                let moves =
                    boundary.faces.iter().filter(|face| face.owner.beyond.is_some()).flat_map(|face| &face.moves);
                let steps: BTreeSet<_> = moves.flat_map(|own| [[own.parameter, 0], [own.parameter, 1]]).collect();
                gaps.extend(
                    steps
                        .into_iter()
                        .map(|step| (step, "an interface moves, and the point of a measure lies on one".into())),
                );
            }
            let mut own = estimate(outcome, &names, &gaps, part);
            own.within_tolerance &= effort.cell.is_some() || tolerance >= FINEST[dimension - 2];
            own.warnings.extend((!part.is_exact()).then(|| {
                "unlike the others, the errors of field measures leave out those of approximated shapes".into()
            }));
            let Some(refined) = refined.as_ref().map(|refined| &refined.outcomes[index]) else { return own };
            let error = (outcome.value - refined.value).abs() + refined.error;
            own.add_warnings(&estimate(refined, &names, &gaps, part).warnings);
            if self.cell.is_some() && error - refined.error > tolerance * refined.value.abs() {
                own.warnings
                    .push("the study's grid is too coarse for the tolerance; the error estimates include that".into());
            }
            own.widened(error, |parameter| {
                let (coarse, fine) = (outcome.rates[parameter], refined.rates[parameter]);
                (coarse.sides[0] - fine.sides[0]).abs().max((coarse.sides[1] - fine.sides[1]).abs()).max(0.0)
                    + fine.error
            })
        };
        Ok((measures.iter().enumerate().map(estimate).collect(), solution))
    }
}

fn hindered((hindrance, primitive): (Hindrance, String)) -> String {
    match hindrance {
        Hindrance::Parting => format!("{primitive} leaves a crack or a film at a face that it is flush with"),
        Hindrance::Seam => format!("the line moves at which the tagged face of {primitive} runs smoothly into another"),
    }
}

/// `gaps` are the parameters and the sides that have no derivative, each with its reason.
fn estimate(outcome: &Outcome, names: &Arc<[String]>, gaps: &[([usize; 2], String)], part: &Part) -> Estimate {
    let (mut estimate, mut rates) = (Estimate::exact(outcome.value, None, names), outcome.rates.clone());
    (estimate.error, estimate.within_tolerance) = (outcome.error, outcome.within_tolerance);
    for ([parameter, side], reason) in gaps {
        rates[*parameter].sides[*side] = f64::NAN;
        let (name, way, side) = (&names[*parameter], ["falls", "grows"][*side], ["left", "right"][*side]);
        estimate.warnings.push(format!("as `{name}` {way}, {reason}; the {side} derivative of a field is not given"));
    }
    estimate.derivatives = rates.iter().map(|rate| Derivative::new(rate.sides[0], rate.sides[1], rate.error)).collect();
    let at = |point: &_| shown(point, part);
    let warning = |note: &Note| {
        match note {
        Note::Loose(point) => {
            format!("the piece at {} is neither held nor loaded, and was left out of the field", at(point))
        }
        Note::Unbounded(point) => format!(
            "the peak of stress is in a sharp corner at {}, where it has no limit and grows with every finer grid; round the corner",
            at(point)
        ),
        Note::Tie([first, second]) => {
            format!(
                "the stress at {} is within 3% of its peak at {}, so its derivatives are a mean over such places",
                at(second),
                at(first)
            )
        }
        Note::Escape { parameter, .. } => format!(
            "a step of `{}` takes a face out of the box that holds or loads it, so a derivative is not given; choose the face by `facing` or by a tag",
            names[*parameter]
        ),
        Note::Rounding => {
            "rounding limits the accuracy of this field: the part is very slender, hangs on a hinge, or has materials that differ greatly".to_owned()
        }
        Note::OutOfMemory => "a finer grid would pass the memory limit; raise `memory` under `[grid]`".to_owned(),
    }
    };
    estimate.add_warnings(&outcome.notes.iter().map(warning).collect::<Vec<_>>());
    estimate
}
