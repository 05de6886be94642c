//! Materials, and the regions of a solid that have each.

use std::sync::Arc;

use shapegrad_primitives::implicit::Program;
use shapegrad_primitives::{Bounds, Real};

use super::free::traced;
use super::tree::{Boolean, Operation, Solid, SolidError};

/// A density that varies is looked at in this many places along each axis of its solid's box.
const LOOKOUTS: usize = 5;

#[derive(Clone, Debug)]
pub(crate) enum Density {
    Uniform(Real),
    /// A function of the coordinates of the solid that has it.
    Varying(Arc<Program>),
}

impl Density {
    fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Uniform(a), Self::Uniform(b)) => a.is(*b),
            (Self::Varying(a), Self::Varying(b)) => a.identity() == b.identity(),
            _ => false,
        }
    }

    /// In the coordinates that `map` takes to its own.
    fn after(self, map: impl FnOnce([Real; 3]) -> [Real; 3]) -> Self {
        match self {
            Self::Uniform(_) => self,
            Self::Varying(density) => Self::Varying(Arc::new(Program::of(|point| density.live::<1>(map(point))))),
        }
    }
}

/// What is known of a material.
#[derive(Clone, Debug, Default)]
pub(crate) struct Material {
    pub density: Option<Density>,
    pub young: Option<Real>,
    pub poisson: Option<Real>,
    pub conductivity: Option<Real>,
}

impl Material {
    fn properties(&self) -> [Option<Real>; 3] {
        [self.young, self.poisson, self.conductivity]
    }

    fn is(&self, other: &Self) -> bool {
        fn same<T>(a: &Option<T>, b: &Option<T>, is: impl Fn(&T, &T) -> bool) -> bool {
            a.as_ref().zip(b.as_ref()).map_or(a.is_some() == b.is_some(), |(a, b)| is(a, b))
        }
        same(&self.density, &other.density, Density::is)
            && self.properties().iter().zip(&other.properties()).all(|(a, b)| same(a, b, |a, b| a.is(*b)))
    }

    /// With what it lacks taken from another.
    fn or(self, other: &Self) -> Self {
        Self {
            density: self.density.or_else(|| other.density.clone()),
            young: self.young.or(other.young),
            poisson: self.poisson.or(other.poisson),
            conductivity: self.conductivity.or(other.conductivity),
        }
    }

    fn after(self, map: impl FnOnce([Real; 3]) -> [Real; 3]) -> Self {
        Self { density: self.density.map(|own| own.after(map)), ..self }
    }
}

/// The parts of a solid that some material was given to.
#[derive(Default)]
struct Claims {
    /// They do not overlap.
    regions: Vec<(Material, Solid)>,
    /// Their union, more simply put.
    whole: Solid,
}

impl Claims {
    fn map(self, material: impl Fn(Material) -> Material, solid: impl Fn(Solid) -> Solid) -> Self {
        Self {
            regions: self.regions.into_iter().map(|own| (material(own.0), solid(own.1))).collect(),
            whole: solid(self.whole),
        }
    }

    fn add(&mut self, material: Material, solid: Solid) {
        match self.regions.iter_mut().find(|(known, _)| known.is(&material)) {
            Some((_, region)) => *region = std::mem::take(region) | solid,
            None => self.regions.push((material, solid)),
        }
    }

    /// Those of some solids, of which the later win.
    fn of_all(solids: &[Solid]) -> Self {
        let (mut all, mut later) = (Self::default(), Vec::<Solid>::new());
        for own in solids.iter().rev().filter(|solid| solid.contents().has_materials).map(Solid::claims) {
            for (material, region) in own.regions {
                let rivals: Vec<Solid> =
                    later.iter().filter(|rival| rival.bounds().overlaps(region.bounds())).cloned().collect();
                all.add(material, rivals.into_iter().fold(region, |region, rival| region - rival));
            }
            later.push(own.whole);
        }
        Self { whole: Solid::union(later), ..all }
    }
}

impl Solid {
    /// Gives a density to those of its points that have none, in place of [`Options::density`](crate::Options::density). Where
    /// the operands of a union or an intersection both have one, the later wins.
    #[must_use]
    pub fn material(self, density: impl Into<Real>) -> Self {
        let density = density.into();
        match density.value() {
            0.0..f64::INFINITY => {
                self.made_of(Material { density: Some(Density::Uniform(density)), ..Material::default() })
            }
            _ => Self::invalid(SolidError::Argument("a density must be a number of 0 or more")),
        }
    }

    /// As [`material`](Self::material), with a density that is a function of its own coordinates, and moves with it. The
    /// function is under the rules of an [`implicit`](crate::implicit) solid's. A polynomial is integrated far faster than any other.
    #[must_use]
    pub fn graded_material(self, mut density: impl FnMut([Real; 3]) -> Real) -> Self {
        let Some(dimension) = self.dimension().filter(|_| !self.bounds().is_empty()) else { return self };
        if !self.bounds().is_finite(dimension) {
            return Self::invalid(SolidError::Unbounded);
        }
        let Bounds { low, high } = if dimension == 2 { self.bounds().with_range(2, 0.0, 0.0) } else { *self.bounds() };
        let program = match traced(&mut density, &Bounds { low, high }, dimension) {
            Ok(program) => program,
            Err(error) => return Self::invalid(SolidError::Formula(error)),
        };
        let share =
            |index: usize, axis: usize| ((index / LOOKOUTS.pow(axis as u32) % LOOKOUTS) as f64 + 0.5) / LOOKOUTS as f64;
        let points = (0..LOOKOUTS.pow(3)).map(|index| [0, 1, 2].map(|i| low[i] + share(index, i) * (high[i] - low[i])));
        let is_inside = |point: &[f64; 3]| self.field(point.map(Real::constant), super::RSystem::MinMax).value() > 0.0;
        let is_negative =
            || points.filter(|&point| program.at::<f64, 1>(point)[0] < 0.0).any(|point| is_inside(&point));
        match shapegrad_primitives::Tape::default().record(is_negative) {
            true => Self::invalid(SolidError::Argument("the density is negative in a part of its solid")),
            false => {
                self.made_of(Material { density: Some(Density::Varying(Arc::new(program))), ..Material::default() })
            }
        }
    }

    /// Gives Young's modulus and Poisson's ratio to those of its points that have none, in place of the
    /// [study's](crate::physics::Physics::elastic). Materials that touch are bonded.
    #[must_use]
    pub fn elastic(self, young: impl Into<Real>, poisson: impl Into<Real>) -> Self {
        self.made_of(Material { young: Some(young.into()), poisson: Some(poisson.into()), ..Material::default() })
    }

    /// The same for its conductivity of heat.
    #[must_use]
    pub fn conducting(self, conductivity: impl Into<Real>) -> Self {
        self.made_of(Material { conductivity: Some(conductivity.into()), ..Material::default() })
    }

    pub(crate) fn made_of(mut self, material: Material) -> Self {
        if self.dimension().is_some() {
            let node = Arc::make_mut(&mut self.0);
            node.material = Some(Arc::new(node.material.as_deref().cloned().unwrap_or_default().or(&material)));
            node.contents.has_materials = true;
        }
        self
    }

    /// The numbers of all its materials.
    pub(crate) fn material_numbers(&self) -> Vec<Real> {
        let own = match self.0.material.as_ref().and_then(|own| own.density.as_ref()) {
            _ if !self.contents().has_materials => return Vec::new(),
            Some(Density::Uniform(density)) => vec![*density],
            Some(Density::Varying(density)) => density.numbers().to_vec(),
            None => Vec::new(),
        };
        let properties = self.0.material.iter().flat_map(|own| own.properties()).flatten();
        own.into_iter().chain(properties).chain(self.operands().iter().flat_map(Self::material_numbers)).collect()
    }

    /// The region of each material, with `rest` for whatever was not given. Its tape must be recording.
    pub(crate) fn by_material(&self, rest: &Material) -> Vec<(Material, Self)> {
        let mut claims = self.claims().map(|own| own.or(rest), |region| region);
        if !self.is_all_claimed() {
            claims.add(rest.clone(), self.clone() - claims.whole.clone());
        }
        claims.regions
    }

    /// The same for densities alone.
    pub(crate) fn by_density(&self, rest: Density) -> Vec<(Density, Self)> {
        let regions = self.by_material(&Material { density: Some(rest), ..Material::default() });
        regions.into_iter().filter_map(|(material, region)| Some((material.density?, region))).collect()
    }

    fn is_all_claimed(&self) -> bool {
        let mut operands = self.operands().iter().map(Self::is_all_claimed);
        self.0.material.is_some()
            || match self.operation() {
                _ if !self.contents().has_materials => false,
                Operation::Boolean(Boolean::Intersection, _) => operands.any(|is_claimed| is_claimed),
                Operation::Boolean(Boolean::Difference, _) => operands.next() == Some(true),
                _ => operands.all(|is_claimed| is_claimed),
            }
    }

    fn claims(&self) -> Claims {
        let inner = || self.operands().first().map(Self::claims).unwrap_or_default();
        let around = |region: Self| self.with_operands(|_| region.clone());
        let mut claims = match self.operation() {
            _ if !self.operands().iter().any(|operand| operand.contents().has_materials) => Claims::default(),
            Operation::Boolean(Boolean::Union, operands) => Claims::of_all(operands),
            Operation::Boolean(Boolean::Intersection, operands) => {
                Claims::of_all(operands).map(|own| own, |region| region & self.clone())
            }
            Operation::Boolean(Boolean::Difference, operands) => inner()
                .map(|own| own, |region| operands[1..].iter().fold(region, |region, cutter| region - cutter.clone())),
            Operation::Transform(map, _) => inner().map(|own| own.after(|point| map.inverse().apply(point)), around),
            Operation::Revolve { .. } => inner().map(|own| own.after(|[x, y, z]| [x.hypot(y), z, Real::ZERO]), around),
            _ => inner().map(|own| own, around),
        };
        if let Some(material) = self.0.material.as_deref() {
            claims = claims.map(|own| own.or(material), |region| region);
            let rest = self.clone() - std::mem::replace(&mut claims.whole, self.clone());
            claims.add(material.clone(), rest);
        }
        claims
    }
}
