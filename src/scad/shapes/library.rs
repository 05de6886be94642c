//! The modules of `shapegrad.scad`: shapes that OpenSCAD lacks.

use std::sync::Arc;

use super::{Arguments, Shape};
use crate::scad::eval::{Evaluator, Outcome};
use crate::scad::value::Value;
use crate::solid::{Boolean, Material, Operation, implicit_of, level_set_of};
use crate::{Lattice, Real, Solid};

/// Writing down one coefficient or point leaves about this many bytes on the tape and in the solid.
const BYTES_PER_COEFFICIENT: usize = 100;
const BYTES_PER_POINT: usize = 30_000;

const FORMULA_HELP: &str = "it takes one argument, the point, as in `function(p) 5 - norm(p)`; every name in it must be defined, and in 2D there is no `p.z`";

const LATTICES: [(&str, Lattice); 3] =
    [("gyroid", Lattice::Gyroid), ("schwarz_p", Lattice::SchwarzP), ("schwarz_d", Lattice::SchwarzD)];

/// A box in either dimension.
enum Corners {
    Flat([[Real; 2]; 2]),
    Deep([[Real; 3]; 2]),
}

impl Evaluator<'_> {
    fn misused(&self, wanted: &str, found: &Value, example: &str) -> crate::source::Diagnostic {
        let found = match found {
            Value::Text(text) if text.len() < 40 => format!("{:?}", &***text),
            _ => crate::scad::eval::describe(found).to_string(),
        };
        self.error(format!("expected {wanted}, found {found}")).with_help(format!("write it as in `{example}`"))
    }

    fn corners(&self, given: &Value) -> Outcome<Corners> {
        let pair = given.elements().and_then(|pair| <&[Value; 2]>::try_from(pair).ok());
        let flat = pair.and_then(|[low, high]| Some(Corners::Flat([low.numbers()?, high.numbers()?])));
        let corners =
            flat.or_else(|| pair.and_then(|[low, high]| Some(Corners::Deep([low.numbers()?, high.numbers()?]))));
        corners.ok_or_else(|| self.misused("a `box` of two corners", given, "box = [[0, 0, 0], [10, 10, 10]]"))
    }

    /// Builds a solid from a function of a point, which may also be a plain number.
    fn with_formula(
        &mut self,
        (given, dimension): (&Value, usize),
        build: impl FnOnce(&mut dyn FnMut([Real; 3]) -> Real) -> Solid,
    ) -> Outcome<Solid> {
        let (place, mut fault) = (self.at, None);
        let solid = build(&mut |point| {
            let result = match given {
                _ if fault.is_some() => return Real::ZERO,
                Value::Function(closure) => {
                    self.apply(closure, Value::list(point[..dimension].iter().map(|&x| x.into())))
                }
                _ => Ok(given.clone()),
            };
            self.at = place;
            let number = |value: Value| {
                value.number().ok_or_else(|| {
                    self.misused("a function that gives a number", &value, "").with_help(FORMULA_HELP.to_owned())
                })
            };
            result.and_then(number).map_err(|error| fault = Some(error)).unwrap_or_default()
        });
        fault.map_or(Ok(solid), Err)
    }
}

pub fn implicit(evaluator: &mut Evaluator<'_>, arguments: &Arguments) -> Outcome<Shape> {
    let (function, name) = (&arguments["f"], "implicit solid");
    if !matches!(function, Value::Function(_)) {
        return Err(evaluator.misused(
            "a function of a point",
            function,
            "implicit(function(p) 5 - norm(p), box = [[-6, -6, -6], [6, 6, 6]])",
        ));
    }
    Ok(match evaluator.corners(&arguments["box"])? {
        Corners::Flat(corners) => {
            evaluator.with_formula((function, 2), |formula| implicit_of(name, corners, formula))?
        }
        Corners::Deep(corners) => {
            evaluator.with_formula((function, 3), |formula| implicit_of(name, corners, formula))?
        }
    }
    .into())
}

pub fn lattice(evaluator: &mut Evaluator<'_>, arguments: &Arguments) -> Outcome<Shape> {
    let example = r#"lattice("gyroid", period = 10, thickness = 1, box = [[0, 0, 0], [20, 20, 20]])"#;
    let is_named = |own: &&(&str, Lattice)| matches!(&arguments["kind"], Value::Text(text) if &***text == own.0);
    let Some(&(_, kind)) = LATTICES.iter().find(is_named) else {
        return Err(evaluator.misused(r#""gyroid", "schwarz_p" or "schwarz_d""#, &arguments["kind"], example));
    };
    let period = arguments["period"]
        .number()
        .ok_or_else(|| evaluator.misused("a number for `period`", &arguments["period"], example))?;
    let Corners::Deep(corners) = evaluator.corners(&arguments["box"])? else {
        return Err(evaluator.misused("a 3D `box`", &arguments["box"], example));
    };
    if !matches!(arguments["thickness"], Value::Number(_) | Value::Function(_)) {
        return Err(evaluator.misused("a number or a function for `thickness`", &arguments["thickness"], example));
    }
    Ok(evaluator
        .with_formula((&arguments["thickness"], 3), |thickness| crate::lattice(kind, period, corners, thickness))?
        .into())
}

pub fn superellipsoid(evaluator: &mut Evaluator<'_>, arguments: &Arguments) -> Outcome<Shape> {
    let (radii, example) = (&arguments["r"], "superellipsoid(r = [3, 2, 1], n = 4)");
    let exponent =
        arguments["n"].number().ok_or_else(|| evaluator.misused("a number for `n`", &arguments["n"], example))?;
    match (radii.numbers::<2>(), radii.numbers::<3>().or(radii.number().map(|radius| [radius; 3]))) {
        (Some(radii), _) => Ok(crate::superellipsoid(radii, exponent).into()),
        (_, Some(radii)) => Ok(crate::superellipsoid(radii, exponent).into()),
        _ => Err(evaluator.misused("one, two or three radii for `r`", radii, example)),
    }
}

pub fn spline(evaluator: &mut Evaluator<'_>, arguments: &Arguments) -> Outcome<Shape> {
    let (given, example) = (&arguments["points"], "spline([[0, 0], [4, 0], [2, 3]])");
    let points = given.elements().ok_or_else(|| evaluator.misused("a list of points", given, example))?;
    evaluator.keep(BYTES_PER_POINT.saturating_mul(points.len()))?;
    let point =
        |point: &Value| point.numbers::<2>().ok_or_else(|| evaluator.misused("a point of two numbers", point, example));
    Ok(crate::spline(points.iter().map(point).collect::<Outcome<Vec<_>>>()?).into())
}

pub fn level_set(evaluator: &mut Evaluator<'_>, arguments: &Arguments) -> Outcome<Shape> {
    /// The numbers of a nested list that has these lengths.
    fn flatten(given: &Value, counts: &[usize], numbers: &mut Vec<Real>) -> Option<()> {
        let Some((&count, inner)) = counts.split_first() else {
            return given.number().map(|number| numbers.push(number));
        };
        given.elements().filter(|rows| rows.len() == count)?.iter().try_for_each(|row| flatten(row, inner, numbers))
    }
    fn grid<const N: usize>(evaluator: &mut Evaluator<'_>, given: &Value, corners: [[Real; N]; 2]) -> Outcome<Shape> {
        let mut firsts = std::iter::successors(Some(given), |list| list.elements()?.first());
        let (counts, mut numbers) =
            ([(); N].map(|()| firsts.next().and_then(Value::elements).map_or(0, <[_]>::len)), Vec::new());
        evaluator.keep(counts.iter().fold(BYTES_PER_COEFFICIENT, |bytes, &count| bytes.saturating_mul(count)))?;
        let wanted = format!(
            "the values of a {N}D level set must be numbers in lists that are {N} deep, and equally long at each depth"
        );
        flatten(given, &counts, &mut numbers).ok_or_else(|| evaluator.error(wanted))?;
        Ok(level_set_of(corners, counts, Arc::from(numbers)).into())
    }
    match evaluator.corners(&arguments["box"])? {
        Corners::Flat(corners) => grid(evaluator, &arguments["values"], corners),
        Corners::Deep(corners) => grid(evaluator, &arguments["values"], corners),
    }
}

pub fn material(evaluator: &mut Evaluator<'_>, arguments: &Arguments, children: Vec<Shape>) -> Outcome<Shape> {
    let property = |name: &str| match &arguments[name] {
        Value::Undef => Ok(None),
        &Value::Number(number) => Ok(Some(number)),
        other => {
            Err(evaluator.misused(&format!("a number for `{name}`"), other, "material(young = 70e3, poisson = 0.33)"))
        }
    };
    let [young, poisson, conductivity] = [property("young")?, property("poisson")?, property("conductivity")?];
    let (given, solid) = (&arguments["density"], Solid::union(evaluator.operands(None, children)));
    let solid = solid.made_of(Material { density: None, young, poisson, conductivity });
    Ok(match (given, solid.dimension()) {
        (Value::Undef, _) if young.or(poisson).or(conductivity).is_some() => solid,
        (&Value::Number(density), _) => solid.material(density),
        (Value::Function(_), dimension) => {
            evaluator.with_formula((given, dimension.unwrap_or(3)), |density| solid.graded_material(density))?
        }
        _ => {
            return Err(evaluator.misused(
                "a number or a function for `density`",
                given,
                "material(density = 7.8) cube(10);",
            ));
        }
    }
    .into())
}

pub fn tagged(evaluator: &mut Evaluator<'_>, arguments: &Arguments, children: Vec<Shape>) -> Outcome<Shape> {
    let Value::Text(name) = &arguments["name"] else {
        return Err(evaluator.misused(
            "a name in quotes",
            &arguments["name"],
            r#"tagged("bore") cylinder(r = 3, h = 10);"#,
        ));
    };
    Ok(Solid::union(evaluator.operands(None, children)).tagged(&***name).into())
}

/// A lone child that is a group, such as a loop, is taken apart.
pub fn blend(evaluator: &mut Evaluator<'_>, arguments: &Arguments, children: Vec<Shape>) -> Outcome<Shape> {
    let radius = arguments["r"]
        .number()
        .ok_or_else(|| evaluator.misused("a number for `r`", &arguments["r"], "blend(r = 2) { ... }"))?;
    let mut solids: Vec<Solid> =
        evaluator.operands(None, children).filter(|solid| solid.dimension().is_some()).collect();
    if let [only] = &solids[..]
        && let Operation::Boolean(Boolean::Union, operands) = only.operation()
        && only.is_plain()
    {
        solids = operands.clone();
    }
    Ok(evaluator.named("blend", Solid::blend(solids, radius)).into())
}
