//! From a set-up to the solver's equations, with a message for each way in which it can be wrong.

use nalgebra::Matrix3;
use shapegrad_fields::{self as fields, Action, Body, Error, Goal, Law, MOST_CONDITIONS, Problem};
use shapegrad_primitives::Vec3;

use super::body::Regions;
use super::{Condition, Entry, FieldMeasure, Given, Kind, Origin, Physics, Place};
use crate::Part;
use crate::solid::{Density, Material};
use crate::source::{Diagnostic, did_you_mean};

/// Above this ratio, splines of low degree lock, and refinement no longer shows the error.
const MOST_POISSON: f64 = 0.499;
/// In this norm, a place with 95% of the peak counts for 4% as much. In the 8-norm, a notch can pay and large faces swamp a fillet.
const STRESS_POWER: i32 = 64;

/// The equations of elasticity or of heat.
pub(super) struct Posed<'a> {
    pub problem: Problem,
    /// The entry that gave each of its conditions.
    pub entries: Vec<&'a Entry>,
}

/// A point, to four digits and to a millionth of the part.
pub(super) fn shown(point: &Vec3, part: &Part) -> String {
    let rounded =
        |&x: &f64| if x.abs() < 1e-6 * part.scene.size { 0.0 } else { format!("{x:.3e}").parse().unwrap_or(x) };
    format!("({})", point.iter().take(part.dimension()).map(|x| rounded(x).to_string()).collect::<Vec<_>>().join(", "))
}

/// A number that must be positive, if it is given.
pub(super) fn positive(given: &Given, what: &str) -> Result<Option<f64>, Diagnostic> {
    match given {
        Some((number, origin)) if !(*number > 0.0 && number.is_finite()) => {
            Err(origin.fault(format!("{what} must be a positive number, but is {number}")))
        }
        _ => Ok(given.as_ref().map(|own| own.0)),
    }
}

impl Entry {
    fn check(&self, dimension: usize) -> Result<(), Diagnostic> {
        let Place { within, facing, .. } = &self.place;
        let (mut numbers, mut flat) =
            (Vec::from_iter(facing.iter().flatten().copied()), Vec::from_iter(facing.map(|own| own[2])));
        match self.condition {
            Condition::Force(vector) | Condition::Traction(vector) | Condition::Gravity(vector) => {
                numbers.extend(vector);
                flat.push(vector[2]);
            }
            Condition::Spin { rate, centre } => {
                numbers.extend(rate.into_iter().chain(centre));
                flat.extend(&rate[..2]);
            }
            Condition::Convection { coefficient, ambient } => numbers.extend([coefficient, ambient]),
            Condition::Pressure(x)
            | Condition::Temperature(x)
            | Condition::Power(x)
            | Condition::Flux(x)
            | Condition::Source(x) => numbers.push(x),
            Condition::Fixed(_) => {}
        }
        let is_word = |case: &str| {
            let is_axis = matches!(&*case.to_lowercase(), "" | "x" | "y" | "z");
            !is_axis && case.chars().all(|own| own.is_alphanumeric() || own == '_')
        };
        let fault = match self.condition {
            _ if numbers.iter().any(|x| !x.is_finite()) => "its numbers must be finite",
            _ if dimension == 2 && flat.iter().any(|&x| x != 0.0) => "it acts out of the plane of a 2D part",
            _ if within.is_some_and(|[low, high]| !(0..dimension).all(|i| low[i] <= high[i])) => {
                "a box gives its low corner first, and then its high corner"
            }
            _ if *facing == Some([0.0; 3]) => "`facing` must be a direction, and not zero",
            own if own.is_inside() && self.place != Place::default() => {
                "it acts on the whole part, and so takes no place"
            }
            own if self.case.is_some() && !own.is_load() => "only a load can belong to a load case",
            _ if !self.case.as_deref().is_none_or(is_word) => "a load case is named by one word, other than x, y and z",
            Condition::Fixed(axes) if !axes[..dimension].contains(&true) => "this support fixes no axis of the part",
            Condition::Convection { coefficient, .. } if coefficient <= 0.0 => {
                "the coefficient of convection must be positive"
            }
            _ => return Ok(()),
        };
        Err(self.origin.fault(fault))
    }

    fn action(&self) -> Result<Action, (Vec3, Matrix3<f64>)> {
        Ok(match self.condition {
            Condition::Fixed(axes) => Action::Fixed(axes, 0.0),
            Condition::Force(force) => Action::Total(force.into()),
            Condition::Traction(traction) => Action::Flux(traction.into()),
            Condition::Pressure(pressure) => Action::Pressure(pressure),
            Condition::Temperature(held) => Action::Fixed([true, false, false], held),
            Condition::Power(power) => Action::Total(Vec3::x() * power),
            Condition::Flux(flux) => Action::Flux(Vec3::x() * flux),
            Condition::Convection { coefficient, ambient } => Action::Convection([coefficient, ambient]),
            Condition::Gravity(acceleration) => return Err((acceleration.into(), Matrix3::zeros())),
            Condition::Source(source) => return Err((Vec3::x() * source, Matrix3::zeros())),
            Condition::Spin { rate, centre } => {
                let gradient = -Vec3::from(rate).cross_matrix().pow(2);
                return Err((-gradient * Vec3::from(centre), gradient));
            }
        })
    }
}

impl Physics {
    fn material(
        &self,
        own: &Material,
        dimension: usize,
        (asker, needs_mass): (&FieldMeasure, bool),
    ) -> Result<fields::Material, Diagnostic> {
        let missing = |key: &str| {
            let help = format!("give `{key}` under `[material]` in the study, or to `material()` in the model");
            asker.origin.fault(format!("this needs the material's `{key}`, which is not given")).with_help(help)
        };
        let pick =
            |own: Option<crate::Real>, usual: &Given| own.map(|own| (own.value(), Origin::default())).or(usual.clone());
        if asker.kind.is_thermal() {
            let conductivity = positive(&pick(own.conductivity, &self.conductivity), "the conductivity")?;
            return Ok(fields::Material {
                law: Law::Conducting(conductivity.ok_or_else(|| missing("conductivity"))?),
                density: 1.0,
            });
        }
        let young = positive(&pick(own.young, &self.young), "Young's modulus")?.ok_or_else(|| missing("young"))?;
        let (poisson, origin) = pick(own.poisson, &self.poisson).ok_or_else(|| missing("poisson"))?;
        if !(poisson > -1.0 && poisson <= MOST_POISSON) {
            let help = (poisson > 0.0)
                .then(|| "at 0.5 a solid is incompressible, and has no finite stiffness; for rubber try 0.49".into());
            let message = format!("Poisson's ratio must be above -1 and at most {MOST_POISSON}, but is {poisson}");
            return Err(origin.fault(message).with_help(help));
        }
        let density = match &own.density {
            _ if !needs_mass => 1.0,
            Some(Density::Uniform(density)) => density.value(),
            Some(Density::Varying(_)) => {
                return Err(asker.origin.fault("a frequency, gravity or spin cannot use a density that varies"));
            }
            None => return Err(missing("density")),
        };
        let is_plane_stress = dimension == 2 && !self.is_plane_strain;
        Ok(fields::Material { law: Law::Elastic { young, poisson, is_plane_stress }, density })
    }

    /// The equations that some measures need, which are all of heat or all of elasticity.
    pub(super) fn pose(&self, regions: &Regions<'_>, measures: &[&FieldMeasure]) -> Result<Posed<'_>, Diagnostic> {
        let (dimension, is_thermal, cases) = (regions.whole.dimension(), measures[0].kind.is_thermal(), self.cases());
        if let Some((length, origin)) = self.lengths.iter().find(|own| own.0 != dimension) {
            return Err(origin.fault(format!("the model is {dimension}D, but this has {length} coordinates")));
        }
        self.entries.iter().try_for_each(|entry| entry.check(dimension))?;
        let is_mode = |own: &&&FieldMeasure| matches!(own.kind, Kind::Frequency(_));
        let (mode, loaded) = (measures.iter().find(is_mode), measures.iter().find(|own| !is_mode(own)));
        let matters = |entry: &&Entry| {
            entry.condition.is_thermal() == is_thermal && (loaded.is_some() || !entry.condition.is_load())
        };
        let (mut entries, mut conditions, mut bodies) = (Vec::new(), Vec::new(), Vec::new());
        for entry in self.entries.iter().filter(matters) {
            let case = entry.case.as_ref().and_then(|case| cases.iter().position(|own| *own == case.to_lowercase()));
            match entry.action() {
                Err((constant, gradient)) => bodies.push(Body { constant, gradient, case }),
                Ok(_) if entries.len() == MOST_CONDITIONS => {
                    let message = format!("there are more supports and loads than the limit of {MOST_CONDITIONS}");
                    return Err(entry.origin.fault(message).with_help("one tag can choose many faces".to_owned()));
                }
                Ok(action) => {
                    let flatten =
                        |corner: [f64; 3]| Vec3::from_fn(|axis, _| if axis < dimension { corner[axis] } else { 0.0 });
                    let within = entry.place.within.map(|corners| corners.map(flatten));
                    let is_tagged = entry.place.tag.is_some() || entry.place.facing.is_some();
                    conditions.push(fields::Condition { within, is_tagged, action, case });
                    entries.push(entry);
                }
            }
        }
        let needs = (*mode.unwrap_or(&measures[0]), mode.is_some() || !bodies.is_empty());
        let materials =
            regions.materials.iter().map(|own| self.material(own, dimension, needs)).collect::<Result<_, _>>()?;
        if let Some(measure) = loaded.filter(|_| !is_thermal && !self.entries.iter().any(|own| own.condition.is_load()))
        {
            return Err(measure
                .origin
                .fault("this needs a load, and the study has none")
                .with_help("add a `[[load]]`".to_owned()));
        }
        if let Some(measure) = measures.iter().find(|own| own.kind == Kind::ThermalCompliance && bodies.is_empty()) {
            let help = "give `source` under `[heat]`, or measure `temperature(...)` at a point".to_owned();
            return Err(measure
                .origin
                .fault("this is the integral of a heat source, and the study has none")
                .with_help(help));
        }
        Ok(Posed { problem: Problem { materials, conditions, bodies }, entries })
    }

    /// The number of a measure's load case.
    pub(super) fn case_of(&self, measure: &FieldMeasure) -> Result<usize, Diagnostic> {
        let cases = self.cases();
        let listed = || format!("the load cases are `{}`", cases.join("`, `"));
        match &measure.case {
            None if cases.len() <= 1 || measure.kind.is_thermal() || matches!(measure.kind, Kind::Frequency(_)) => {
                Ok(0)
            }
            None => Err(measure
                .origin
                .fault(format!("name a load case: put `.{}` or another after the measure's first word", cases[0]))
                .with_help(listed())),
            Some(case) => cases.iter().position(|own| own == case).ok_or_else(|| {
                let help = if cases.is_empty() { "give a `[[load]]` a `case`".to_owned() } else { listed() };
                measure.origin.fault(format!("there is no load case named `{case}`")).with_help(help)
            }),
        }
    }

    pub(super) fn goal(&self, regions: &Regions<'_>, measure: &FieldMeasure) -> Result<Goal, Diagnostic> {
        let (case, dimension) = (self.case_of(measure)?, regions.whole.dimension());
        let spot = || {
            if measure.point.len() != dimension {
                return Err(measure.origin.fault(format!("a point of this model has {dimension} coordinates")));
            }
            let point = Vec3::from_fn(|axis, _| measure.point.get(axis).copied().unwrap_or(0.0));
            let outside =
                || measure.origin.fault(format!("the point {} is outside the part", shown(&point, regions.whole)));
            Ok((regions.holder(&point).ok_or_else(outside)?, point))
        };
        Ok(match measure.kind {
            Kind::Compliance | Kind::ThermalCompliance => Goal::Compliance(case),
            Kind::Heat => Goal::Field(case),
            Kind::MaxStress => Goal::Peak(case),
            Kind::StressNorm => Goal::Norm(case, STRESS_POWER),
            Kind::Frequency(rank) => Goal::Frequency(rank),
            Kind::Displacement(Some(2)) if dimension == 2 => {
                return Err(measure.origin.fault("a 2D part has no displacement along z"));
            }
            Kind::Displacement(axis) => Goal::Value(case, spot()?, axis),
            Kind::Temperature => Goal::Value(case, spot()?, Some(0)),
        })
    }
}

impl Posed<'_> {
    /// The solver's error in the study's terms. `asker` is a measure that needed the solution.
    pub fn explain(&self, error: &Error, physics: &Physics, regions: &Regions<'_>, asker: &FieldMeasure) -> Diagnostic {
        let scene = &regions.whole.scene;
        match *error {
            Error::Unselected(index) => {
                let Entry { place, origin, .. } = self.entries[index];
                let tags = || scene.labels.iter().flat_map(|label| &label.tags).map(|tag| &**tag);
                if let Some(tag) = place.tag.as_deref().filter(|&tag| tags().all(|own| own != tag)) {
                    let usual =
                        format!("mark a shape with `tagged({tag:?})`, outside any hull, offset or Minkowski sum");
                    let help = did_you_mean(tag, tags()).unwrap_or(usual);
                    return origin.fault(format!("no shape of the model has the tag `{tag}`")).with_help(help);
                }
                let [low, high] =
                    [scene.bounds.low, scene.bounds.high].map(|corner| shown(&(corner + scene.origin), regions.whole));
                let (what, help) = match place {
                    Place { tag: None, facing: None, .. } => {
                        ("box", format!("the part lies within {low} to {high}; the box must hold some area of a face"))
                    }
                    Place { facing: Some(_), .. } => {
                        ("place", "`facing` chooses only flat faces, by their outward normals".to_owned())
                    }
                    _ => ("place", "the tagged shape must make a face of the finished part".to_owned()),
                };
                origin.fault(format!("this {what} selects no boundary")).with_help(help)
            }
            Error::NotHeld { piece, .. } => {
                let what =
                    piece.map_or("the part".into(), |at| format!("the loaded piece at {}", shown(&at, regions.whole)));
                let help = match (piece, asker.kind.is_thermal()) {
                    (Some(_), _) => "join it to the rest of the part, or give it a support of its own",
                    (_, true) => "add a `[[heat.fixed]]` or a `[[heat.convection]]`",
                    (_, false) => "add a `[[fixed]]` that stops this motion",
                };
                Diagnostic::new(format!("{what} is not held: {error}")).with_help(help.to_owned())
            }
            Error::TooLarge(_) => {
                let (origin, limit) = (physics.cell.clone().unwrap_or_default().1, physics.gigabytes());
                let remedy = if physics.cell.is_some() { "make `cell` larger, or raise" } else { "raise" };
                origin
                    .fault(format!("{error}, which is past the memory limit of {limit} GB"))
                    .with_help(format!("{remedy} `memory` under `[grid]`"))
            }
            _ => asker.origin.fault(error.to_string()),
        }
    }
}
