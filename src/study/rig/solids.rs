//! The solids of a rig: that of each body, and the design of the whole.

use std::error::Error;
use std::sync::Arc;

use super::Rig;
use super::bodies::{Make, Substance};
use super::stack::Piece;
use super::state::State;
use crate::mechanism::{Body, Pose, Solution};
use crate::source::Diagnostic;
use crate::{Design, Estimate, Measure, Options, Part, Real, Solid, Undefined};

type Drawn = Result<Solid, Box<dyn Error + Send + Sync>>;

impl Piece {
    /// The rows of its matrix, and its shift.
    pub fn placement(&self, solution: &Solution) -> ([[Real; 3]; 3], [Real; 3]) {
        let terms: Vec<_> = self.map.rows().into_iter().chain([self.map.shift.clone()]).flatten().collect();
        let found = solution.all_values(&terms);
        let row = |index: usize| std::array::from_fn(|i| found[3 * index + i].value);
        (std::array::from_fn(row), row(3))
    }
}

fn placed(solid: Solid, pose: &Pose, body: Body) -> Solid {
    let at = |axis: usize| pose.position_in(body, [0, 1, 2].map(|i| f64::from(i == axis))).map(|own| own.value);
    let (origin, ends) = (at(3), [0, 1, 2].map(at));
    solid.transform([0, 1, 2].map(|i| ends.map(|end| end[i] - origin[i])), origin)
}

impl State<'_> {
    /// In the coordinates of its body.
    pub fn solid_of(&self, make: &Make, warnings: &mut Vec<String>) -> Drawn {
        match (make, &self.rig.model, self.rig.drawing.as_ref().zip(self.sketch.as_ref())) {
            (Make::Model(shaped), ..) | (Make::Study, Some(shaped), _) => shaped.solid(&self.inputs(), warnings),
            (_, _, Some((drawing, sketch))) => Ok(drawing.solid(sketch, &self.values)?),
            _ => Err(Diagnostic::new(
                "the study has no solid: give it a `model`, a closed sketch, or bodies with models",
            )
            .into()),
        }
    }

    /// The study's own solid, or else all its bodies or parts in their places.
    fn whole(&self, warnings: &mut Vec<String>) -> Drawn {
        let mut solids = Vec::new();
        for (linkage, pose) in self.rig.linkage.iter().zip(&self.pose) {
            for (member, Substance { make, .. }) in
                linkage.members.iter().filter_map(|own| Some((own, own.substance.as_ref()?)))
            {
                solids.push(placed(self.solid_of(make, warnings)?, pose, member.body));
            }
        }
        for (stack, solution) in self.rig.stack.iter().zip(&self.stack) {
            for piece in &stack.pieces {
                let ((rows, shift), solid) = (piece.placement(solution), piece.shaped.solid(&[], warnings)?);
                solids.push(piece.density.into_iter().fold(solid, Solid::material).transform(rows, shift));
            }
        }
        if solids.is_empty() { self.solid_of(&Make::Study, warnings) } else { Ok(Solid::union(solids)) }
    }
}

impl Rig {
    pub(super) fn design(rig: &Arc<Self>) -> Design {
        let own = rig.clone();
        Design::of(rig.parameters.clone(), move |values, warnings| {
            let state = own.state(values, !own.has_part())?;
            warnings.extend(state.warnings.iter().cloned().chain(state.doubts()));
            state.whole(warnings)
        })
    }

    /// Adds to the errors of some measures of the study's solid what those of its sketch do to them, which shaken sketches show.
    pub fn widen(
        self: &Arc<Self>,
        (part, options): (&Part, &Options),
        measures: &[Measure],
        estimates: &mut [Result<Estimate, Undefined>],
    ) {
        let options = Options { hessian: false, ..options.clone() };
        for seed in (0..2).filter(|_| self.drawing.is_some() && !part.is_bare()) {
            let rig = self.clone();
            let design = Design::of(part.parameters().to_vec(), move |values, warnings| {
                let state = rig.state(values, false)?;
                State { sketch: state.sketch.as_ref().map(|own| own.shaken(seed)), ..state }.whole(warnings)
            });
            let shaken = design.build().ok().and_then(|own| own.measure(measures, &options).ok());
            for (own, other) in estimates.iter_mut().zip(shaken.into_iter().flatten()) {
                let (Ok(own), Ok(other)) = (own, other) else { continue };
                let change = (other.value - own.value).abs();
                own.within_tolerance &= change <= (options.tolerance * own.value.abs()).max(1e3 * own.error);
                own.error += 2.0 * change;
                for (own, other) in own.derivatives.iter_mut().zip(other.derivatives) {
                    let gaps = [own.left, own.right]
                        .into_iter()
                        .flat_map(|a| [other.left, other.right].map(|b| Some((a? - b?).abs())));
                    own.error += 2.0 * gaps.flatten().reduce(f64::min).unwrap_or(0.0);
                }
            }
        }
    }

    /// The design of one body's solid, at these values.
    pub(super) fn design_of(self: &Arc<Self>, member: usize, values: &[Real]) -> Design {
        let rig = self.clone();
        let mut design = Design::of(self.parameters.clone(), move |values, warnings| {
            let substance = rig.linkage.as_ref().and_then(|own| own.members[member].substance.as_ref());
            rig.state(values, false)?.solid_of(substance.map_or(&Make::Study, |own| &own.make), warnings)
        });
        values.iter().enumerate().for_each(|(index, own)| design.set_at(index, own.value()));
        design
    }
}
