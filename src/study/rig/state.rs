//! A rig at some values of the parameters.

use super::Rig;
use super::bodies::Member;
use super::failure::Labels;
use super::scope::Dimensions;
use crate::Real;
use crate::mechanism::{Pose, Solution, SolveError, Term};
use crate::source::Diagnostic;

/// A message names at most this many of the values that have changed.
const NAMED: usize = 4;

#[derive(Clone)]
pub(super) struct State<'r> {
    pub rig: &'r Rig,
    pub values: Vec<Real>,
    pub sketch: Option<Solution>,
    pub pose: Option<Pose>,
    pub stack: Option<Solution>,
    pub warnings: Vec<String>,
}

/// The values of more dimensions, which follow no formula.
pub(super) type Extras<'a> = &'a [(&'a Term, Real)];

fn between(from: &[Real], to: &[Real], share: f64) -> Vec<Real> {
    from.iter().zip(to).map(|(from, to)| (from.value() + share * (to.value() - from.value())).into()).collect()
}

impl Dimensions {
    /// `inputs` gives those of the formulas at a share of the way, and `end` has them at its end.
    fn carry(
        &self,
        solution: &mut Solution,
        (end, extras): (&[Real], Extras<'_>),
        inputs: &dyn Fn(f64) -> Vec<Real>,
    ) -> Result<(), SolveError> {
        let (terms, values): (Vec<&Term>, Vec<Real>) =
            self.terms.iter().zip(self.values(end)).chain(extras.iter().copied()).unzip();
        solution.follow(
            (&terms, &values),
            &|share| self.values(&inputs(share)).into_iter().map(Real::value).collect(),
            None,
        )
    }

    fn reassemble(&self, solution: &mut Solution, end: &[Real]) -> Result<(), SolveError> {
        solution.reassemble(&self.terms.iter().collect::<Vec<_>>(), &self.values(end))
    }
}

impl Rig {
    /// With no pose, unless that `is_posed`.
    pub(super) fn state(&self, values: &[Real], is_posed: bool) -> Result<State<'_>, Diagnostic> {
        let home = State {
            rig: self,
            values: self.parameters.iter().map(|own| own.value.into()).collect(),
            sketch: self.drawing.as_ref().map(|own| own.home.clone()),
            pose: self.linkage.as_ref().filter(|_| is_posed).map(|own| own.home.clone()),
            stack: self.stack.as_ref().map(|own| own.home.clone()),
            warnings: Vec::new(),
        };
        // The parts are resized where they stand, and then the drivers move.
        let is_driving =
            |index: usize| home.pose.is_some() && self.linkage.as_ref().is_some_and(|own| own.is_driving[index]);
        let resized: Vec<Real> =
            (0..values.len()).map(|own| if is_driving(own) { home.values[own] } else { values[own] }).collect();
        let staged = home.moved(&resized, &[], false).and_then(|state| state.moved(values, &[], false));
        let state = staged.or_else(|_| home.moved(values, &[], true))?;
        state.vet_masses()?;
        Ok(state)
    }
}

impl State<'_> {
    /// The parameters, and the outputs of the sketch.
    pub fn inputs(&self) -> Vec<Real> {
        let outputs =
            self.rig.drawing.iter().zip(&self.sketch).flat_map(|(drawing, sketch)| sketch.all_values(&drawing.outputs));
        self.values.iter().copied().chain(outputs.map(|own| own.value)).collect()
    }

    /// The values that are not those of the file, for a message.
    pub fn when(&self, values: &[Real]) -> String {
        let changed = self.rig.parameters.iter().zip(values).filter(|(home, own)| home.value != own.value());
        let short = |value: f64| format!("{value:.6e}").parse().unwrap_or(value);
        let changed: Vec<String> =
            changed.map(|(home, own)| format!("{} = {}", home.name, short(own.value()))).collect();
        match changed.len() {
            0 => String::new(),
            1..=NAMED => format!(" at {}", changed.join(", ")),
            count => format!(" at {} and {} more changes", changed[..NAMED].join(", "), count - NAMED),
        }
    }

    pub fn warn(&mut self, warning: String) {
        self.warnings.extend((!self.warnings.contains(&warning)).then_some(warning));
    }

    /// The state after a change to other values, or to the same ones with other derivatives. If it locks on the way, it fails unless
    /// it `may_jump`.
    pub fn moved(&self, values: &[Real], extras: Extras<'_>, may_jump: bool) -> Result<Self, Diagnostic> {
        let (rig, mut moved, mut warnings) = (self.rig, Self { values: values.to_vec(), ..self.clone() }, Vec::new());
        let parameters = |share: f64| between(&self.values, values, share);
        let mut carry = |solution: &mut Solution,
                         (dimensions, labels): (&Dimensions, &Labels),
                         end: (&[Real], Extras<'_>),
                         inputs: &dyn Fn(f64) -> Vec<Real>| {
            let what = labels.what;
            match dimensions.carry(solution, end, inputs) {
                Err(SolveError::Locked { .. }) if may_jump => {
                    warnings.push(format!("the {what} locks on the way from the file's own values, so it was put together anew, perhaps in another way"));
                    dimensions.reassemble(solution, end.0).map_err(|error| labels.explain(&error, &self.when(values)))
                }
                Err(error @ SolveError::Locked { share, .. }) => {
                    Err(labels.explain(&error, &self.when(&parameters(share))))
                }
                Err(error) => Err(labels.explain(&error, &self.when(values))),
                Ok(()) => {
                    let warning = || {
                        format!(
                            "the {what} meets a singular pose, where it could go on in more than one way, or not at all"
                        )
                    };
                    warnings.extend(solution.met_singularity().then(warning));
                    Ok(())
                }
            }
        };
        if let Some((drawing, sketch)) = rig.drawing.as_ref().zip(moved.sketch.as_mut()) {
            carry(sketch, (&drawing.dimensions, &drawing.labels), (values, &[]), &parameters)
                .map_err(|fault| drawing.lost_size(values, &self.when(values)).unwrap_or(fault))?;
        }
        if let Some((stack, solution)) = rig.stack.as_ref().zip(moved.stack.as_mut()) {
            carry(solution, (&stack.dimensions, &stack.labels), (values, &[]), &parameters)?;
        }
        if let Some((linkage, mut pose)) = rig.linkage.as_ref().zip(moved.pose.take()) {
            let end = moved.inputs();
            let inputs = |share: f64| match &self.sketch {
                None => parameters(share),
                Some(_) => (Self { pose: None, ..self.clone() }.moved(&parameters(share), &[], true))
                    .map_or(vec![f64::NAN.into(); end.len()], |own| own.inputs()),
            };
            carry(&mut pose, (&linkage.dimensions, &linkage.labels), (&end, extras), &inputs)?;
            moved.pose = Some(pose);
        }
        warnings.into_iter().for_each(|warning| moved.warn(warning));
        moved.vet_scales()?;
        Ok(moved)
    }

    fn vet_masses(&self) -> Result<(), Diagnostic> {
        let Some((linkage, pose)) = self.rig.linkage.as_ref().zip(self.pose.as_ref()) else { return Ok(()) };
        let is_negative = |member: &&Member| pose.plain_values(&member.amounts).iter().any(|&amount| amount < 0.0);
        linkage.members.iter().find(is_negative).map_or(Ok(()), |Member { name, .. }| {
            let when = self.when(&self.values);
            Err(name.fault(format!("the body `{}` has a negative mass or moment of inertia{when}", name.text)))
        })
    }

    fn vet_scales(&self) -> Result<(), Diagnostic> {
        let Some((stack, solution)) = self.rig.stack.as_ref().zip(self.stack.as_ref()) else { return Ok(()) };
        let scales =
            solution.plain_values(&stack.pieces.iter().flat_map(|own| own.map.scale.clone()).collect::<Vec<_>>());
        scales.iter().position(|&own| own <= 0.0).map_or(Ok(()), |index| {
            let name = &stack.pieces[index / 3].name;
            Err(name.fault(format!(
                "the part `{}` is flat or inside out{}: a scale is not positive",
                name.text,
                self.when(&self.values)
            )))
        })
    }

    pub fn solutions(&self) -> impl Iterator<Item = &Solution> {
        self.sketch.iter().chain(self.pose.as_deref()).chain(&self.stack)
    }
}
