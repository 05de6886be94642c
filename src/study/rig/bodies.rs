//! The `[bodies]` table, and the models that bodies and parts are made of.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use nalgebra::{Isometry3, UnitQuaternion};

use super::opening::elements;
use super::reading::Keys;
use super::scope::{Scope, look_up, vet_name};
use crate::mechanism::{Body, Marker, Mass, Matter, Mechanism, Term};
use crate::scad::{self, Model};
use crate::source::{Diagnostic, Source};
use crate::study::expression::{Formula, Names, Phrase, Step};
use crate::study::item::{Form, Item};
use crate::study::opening::{beside, design, open_named};
use crate::{Design, Parameter, Real, Solid};

const KEYS: [&str; 10] = ["points", "at", "turn", "mass", "centre", "inertia", "model", "set", "density", "surfaces"];

/// Opens each model once.
pub(super) struct Library<'a> {
    study: &'a Path,
    options: scad::Options,
    models: BTreeMap<PathBuf, Model>,
}

impl<'a> Library<'a> {
    pub fn new(study: &'a Source, options: &scad::Options) -> Self {
        let mut options = options.clone();
        (options.defines, options.parameter_set, options.literals) = Default::default();
        Self { study: study.path(), options, models: BTreeMap::new() }
    }

    /// The model under some keys, with the values that they set.
    pub fn shaped(&mut self, model: &Item, keys: &Keys<'_>, scope: &mut Scope<'_>) -> Result<Shaped, Diagnostic> {
        let named = model.text("the path of a model in quotes")?;
        let path = beside(self.study, named.text.trim());
        if !self.models.contains_key(&path) {
            self.models.insert(path.clone(), open_named(self.study, named, &self.options)?);
        }
        Shaped::of_study(design_with(&self.models[&path], keys.get("set"), &[])?.0, keys.get("set"), &[], scope)
    }

    pub fn models(&self) -> Vec<Model> {
        self.models.values().cloned().collect()
    }
}

/// The design of a model in which all that is set is a parameter, and the names of those.
pub(super) fn design_with(
    model: &Model,
    set: Option<&Item>,
    also: &[&str],
) -> Result<(Design, Vec<String>), Diagnostic> {
    let entries = set.map_or(Ok(&[][..]), Item::entries)?;
    let names = entries.iter().flat_map(|(name, item)| elements(&name.text, item)).map(|own| own.0).collect();
    Ok((design(model, &entries.iter().map(|own| &own.0).collect::<Vec<_>>(), also)?, names))
}

/// A model whose parameters are formulas in the study's.
pub(super) struct Shaped {
    design: Design,
    pub formulas: Vec<Formula>,
}

impl Shaped {
    /// What is not set follows the study's parameter of its name if that is among the `shared`, and otherwise keeps its value.
    pub fn of_study(
        design: Design,
        set: Option<&Item>,
        shared: &[Parameter],
        scope: &mut Scope<'_>,
    ) -> Result<Self, Diagnostic> {
        let (shared, own) = (Names::new(shared), Names::new(design.parameters()));
        let follow = |own: &Parameter| shared.find(&own.name).map_or(Step::Number(own.value), Step::Parameter);
        let mut formulas: Vec<Formula> =
            design.parameters().iter().map(|own| Formula { steps: vec![follow(own)] }).collect();
        for (key, item) in set.map_or(Ok(&[][..]), Item::entries)? {
            for (name, item) in elements(&key.text, item) {
                let unknown = || {
                    key.fault(format!("the model has no number named `{name}`"))
                        .with_help(own.advice(&name, std::iter::empty()))
                };
                formulas[own.find(&name).ok_or_else(unknown)?] = scope.formula(item)?;
            }
        }
        Ok(Self { design, formulas })
    }

    pub fn solid(
        &self,
        inputs: &[Real],
        warnings: &mut Vec<String>,
    ) -> Result<Solid, Box<dyn std::error::Error + Send + Sync>> {
        self.design.run(&self.formulas.iter().map(|formula| formula.of(inputs)).collect::<Vec<_>>(), warnings)
    }
}

pub(super) enum Make {
    Model(Shaped),
    /// The solid of the study's sketch, or of its own model.
    Sketch,
    Study,
}

/// The solid of a body.
pub(super) struct Substance {
    pub make: Make,
    pub place: Phrase,
    pub density: Option<f64>,
    /// The dimensions that take its mass, its centre and its inertia.
    pub properties: Vec<Term>,
}

pub(super) struct Member {
    pub name: Phrase,
    pub body: Body,
    pub points: Vec<(Phrase, Marker)>,
    /// The formula of the surface through some of those.
    pub surfaces: Vec<(Marker, Phrase)>,
    /// What it has besides that of its solid.
    pub mass: Option<Term>,
    /// That mass and its moments of inertia, none of which may be negative.
    pub amounts: Vec<Term>,
    pub substance: Option<Substance>,
}

/// Whether no point has a z.
pub(super) fn is_planar(table: &Item) -> bool {
    let tables =
        table.entries().into_iter().flatten().filter_map(|body| body.1.keys(&KEYS).ok()?.entries("points").ok());
    tables.flatten().all(|point| point.1.list().len() < 3)
}

fn start(keys: &Keys<'_>, dimension: usize, scope: &mut Scope<'_>) -> Result<Isometry3<f64>, Diagnostic> {
    let at = keys.get("at").map_or(Ok([0.0; 3]), |own| scope.starts(own, dimension))?;
    let [x, y, z] = match keys.get("turn") {
        Some(own) if dimension == 3 && own.list().len() == 3 => scope.starts(own, 3)?,
        turn => [0.0, 0.0, turn.map_or(Ok(0.0), |own| scope.start(own))?],
    };
    Ok(Isometry3::from_parts(
        at.into(),
        UnitQuaternion::from_euler_angles(x.to_radians(), y.to_radians(), z.to_radians()),
    ))
}

/// It comes with its [amounts](Member::amounts).
fn mass(keys: &Keys<'_>, scope: &mut Scope<'_>) -> Result<Option<(Vec<Term>, Mass)>, Diagnostic> {
    let [mass, centre, inertia] = ["mass", "centre", "inertia"].map(|key| keys.get(key));
    if mass.or(inertia).is_none() {
        return centre.map_or(Ok(None), |own| Err(own.fault("this is the centre of a `mass`, but the body has none")));
    }
    let mut amount = |item: &Item| match scope.term(item)? {
        term if term.start() < 0.0 => Err(item.fault("a mass or a moment of inertia cannot be negative")),
        term => Ok(term),
    };
    let (amount, moments) = (mass.map_or(Ok(0.0.into()), &mut amount)?, inertia.map_or(&[][..], Item::list));
    let mut tensor: [[Term; 3]; 3] = std::array::from_fn(|_| std::array::from_fn(|_| 0.0.into()));
    for (axis, row) in tensor.iter_mut().enumerate() {
        match moments {
            [] => {}
            [.., Item { form: Form::List(own), .. }] if moments.len() == 3 && own.len() == 3 => {
                *row = scope.vector(&moments[axis], 3)?
            }
            [_] | [_, _, _] => row[axis] = scope.term(&moments[axis % moments.len()])?,
            _ => return Err(moments[0].fault("an inertia is one number, one for each axis, or three rows of three")),
        }
    }
    let is_sound = |(i, j): (usize, usize)| tensor[i][i].start() >= 0.0 && tensor[i][j].start() == tensor[j][i].start();
    if let Some(inertia) = inertia.filter(|_| ![(0, 1), (1, 2), (2, 0)].into_iter().all(is_sound)) {
        return Err(inertia.fault("an inertia must be symmetric, with no negative moment"));
    }
    let centre = centre.map_or(Ok([0.0; 3].map(Term::from)), |own| scope.vector(own, 3))?;
    let amounts = [&amount, &tensor[0][0], &tensor[1][1], &tensor[2][2]].map(Term::clone).into();
    Ok(Some((amounts, Mass::new(amount, centre).with_tensor(tensor))))
}

fn substance(
    keys: &Keys<'_>,
    scope: &mut Scope<'_>,
    library: &mut Library<'_>,
) -> Result<Option<Substance>, Diagnostic> {
    let Some(model) = keys.get("model") else {
        return keys
            .get("set")
            .or(keys.get("density"))
            .map_or(Ok(None), |own| Err(own.fault("this needs the body to have a `model`")));
    };
    let make = match (model.phrase.text.as_str(), keys.get("set")) {
        ("sketch" | "model", Some(set)) => return Err(set.fault("only a model of the body's own can be set here")),
        ("sketch", _) => Make::Sketch,
        ("model", _) => Make::Study,
        _ => Make::Model(library.shaped(model, keys, scope)?),
    };
    let density = keys.get("density").map(|own| scope.positive(own, "a density")).transpose()?;
    Ok(Some(Substance {
        make,
        place: model.phrase.clone(),
        density,
        properties: (0..10).map(|_| Term::dimension(0.0)).collect(),
    }))
}

/// The ground comes first.
pub(super) fn read(
    table: &Item,
    (mechanism, dimension): (&mut Mechanism, usize),
    scope: &mut Scope<'_>,
    library: &mut Library<'_>,
) -> Result<Vec<Member>, Diagnostic> {
    let mut members = Vec::new();
    for (name, item) in table.entries()? {
        let (keys, is_ground) = (item.keys(&KEYS)?, name.text.eq_ignore_ascii_case("ground"));
        vet_name(name, is_ground && members.iter().any(|own: &Member| own.body == Body::GROUND))?;
        if let Some(start) = keys.get("at").or(keys.get("turn")).filter(|_| is_ground) {
            return Err(start.fault("the ground has the coordinates of the world"));
        }
        let body = if is_ground { Body::GROUND } else { mechanism.body_at(start(&keys, dimension, scope)?) };
        let (mut points, mut by_name) = (Vec::new(), BTreeMap::new());
        for (name, at) in keys.entries("points")? {
            vet_name(name, false)?;
            let marker = mechanism.marker(body, scope.vector(at, 3)?);
            points.push((name.clone(), marker));
            by_name.insert(name.text.clone(), marker);
        }
        let surface = |(name, formula): &(Phrase, Item)| {
            Ok((*look_up(name, "point of this body", &by_name)?, formula.text("a formula in x, y and z")?.clone()))
        };
        let surfaces = keys.entries("surfaces")?.iter().map(surface).collect::<Result<_, Diagnostic>>()?;
        let (substance, (amounts, whole)) = (substance(&keys, scope, library)?, mass(&keys, scope)?.unzip());
        let amounts: Vec<Term> = amounts.unwrap_or_default();
        let of_solid = substance.as_ref().map(|own| Matter::mass_of(&own.properties));
        whole.into_iter().chain(of_solid).for_each(|own| mechanism.mass(body, own));
        members.insert(
            if is_ground { 0 } else { members.len() },
            Member { name: name.clone(), body, points, surfaces, mass: amounts.first().cloned(), amounts, substance },
        );
    }
    if members.first().is_none_or(|own| own.body != Body::GROUND) {
        return Err(table.fault("one body must be named `ground`"));
    }
    Ok(members)
}
