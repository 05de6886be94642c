//! Running totals of integrals and of their one-sided derivatives.

use shapegrad_primitives::Vec3;

use super::doubts::Delicacy;
use crate::boundary::Step;
use crate::solid::Side;

/// A total, the error in it, and the natural size that the error is measured against.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sum {
    pub value: f64,
    pub error: f64,
    pub scale: f64,
}

impl Sum {
    #[inline]
    pub fn add(&mut self, term: Self) {
        self.value += term.value;
        self.error += term.error + 0.5 * f64::EPSILON * self.value.abs();
        self.scale += term.scale;
    }

    #[inline]
    pub fn times(self, factor: f64) -> Self {
        Self { value: self.value * factor, error: self.error * factor.abs(), scale: self.scale * factor.abs() }
    }
}

/// Why a derivative does not exist.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cause {
    /// Flush faces part or merge, so the surface changes by their whole area.
    Jump,
    /// Tangent faces begin to cross.
    Tangency,
    /// Flush faces bend apart in a way that is not resolved.
    Bending,
    /// The gradient of a formula vanishes on its surface.
    Singular,
}

impl Cause {
    /// Whether it affects the integrals over the solid too.
    pub fn is_of_volume(self, dimension: usize) -> bool {
        self == Self::Bending || (self == Self::Singular && dimension == 2)
    }
}

/// A derivative that does not exist, and the primitive that it is due to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Trouble {
    pub step: Step,
    pub cause: Cause,
    pub primitive: usize,
}

/// The totals of one pass. Its *columns* are the integrals over the volume, and then the one over the surface.
#[derive(Clone, Debug, Default)]
pub(super) struct Sums {
    pub values: Vec<Sum>,
    /// `∮ n`, which is zero for a closed surface, and `∮ x n` axis by axis, each of which is the volume.
    pub closure: [Vec3; 2],
    pub area: Sum,
    /// How far flush surfaces really were from one another, times their area.
    pub squeezed: f64,
    /// For each column, its natural size integrated over the boundary.
    pub units: Vec<f64>,
    pub troubles: Vec<Trouble>,
    /// What each point of contact adds to a derivative of the surface integral. Its two faces find it apart, and give it opposite signs.
    pub contacts: Vec<(Step, f64)>,
    /// The area and the length of what could not be resolved.
    pub lost: [f64; 2],
    /// A primitive whose formula has no gradient at a point of its surface, and that point.
    pub singular: Option<(usize, Vec3)>,
    pub delicacy: Delicacy,
    /// Whether a surface is taken to pass through an edge that it misses by more than rounding.
    pub has_near_corner: bool,
    /// The area that shallow edges leave in doubt, which no refinement lessens.
    pub frail: f64,
    /// The parameters that have a row, and each parameter's row plus 1. Most tasks meet few parameters.
    met: Vec<usize>,
    rows: Vec<u32>,
    rates: Vec<[Sum; 2]>,
}

impl Sums {
    pub fn new(columns: usize, parameters: usize) -> Self {
        Self {
            values: vec![Sum::default(); columns],
            units: vec![0.0; columns],
            rows: vec![0; parameters],
            ..Self::default()
        }
    }

    /// The left and the right derivative of each column by a parameter.
    #[inline]
    pub fn rates_mut(&mut self, parameter: usize) -> &mut [[Sum; 2]] {
        let columns = self.values.len();
        if self.rows[parameter] == 0 {
            self.met.push(parameter);
            self.rows[parameter] = self.met.len() as u32;
            self.rates.resize(self.met.len() * columns, Default::default());
        }
        &mut self.rates[(self.rows[parameter] as usize - 1) * columns..][..columns]
    }

    pub fn rate(&self, parameter: usize, column: usize) -> [Sum; 2] {
        let row = (self.rows[parameter] as usize).checked_sub(1);
        row.map_or_else(Default::default, |row| self.rates[row * self.values.len() + column])
    }

    /// Adds to one side of a derivative of the surface integral.
    pub fn add_surface_rate(&mut self, step: Step, term: Sum) {
        let column = self.values.len() - 1;
        self.rates_mut(step.parameter)[column][step.side as usize].add(term);
    }

    /// Adds left and right derivatives that are interleaved, one pair for each of `parameters`.
    pub fn add_direct_rates(&mut self, column: usize, parameters: &[usize], term: impl Fn(usize) -> Sum) {
        for (place, &parameter) in parameters.iter().enumerate() {
            Side::BOTH
                .into_iter()
                .for_each(|side| self.rates_mut(parameter)[column][side as usize].add(term(2 * place + side as usize)));
        }
    }

    pub fn flag(&mut self, delicacy: Delicacy) {
        self.delicacy = self.delicacy.max(delicacy);
    }

    pub fn note(&mut self, trouble: Trouble) {
        if !self.troubles.iter().any(|known| known.step == trouble.step && known.cause == trouble.cause) {
            self.troubles.push(trouble);
        }
    }

    /// A contact that only one of its faces has found is half missing.
    pub fn check_contacts(&mut self) {
        let mut contacts = std::mem::take(&mut self.contacts);
        contacts.sort_by_key(|(step, _)| (step.parameter, step.side as usize));
        for run in contacts.chunk_by(|a, b| a.0 == b.0) {
            let error = run.iter().map(|contact| contact.1).sum::<f64>().abs();
            self.add_surface_rate(run[0].0, Sum { error, ..Sum::default() });
        }
    }

    /// The same totals in less memory. They can only be [absorbed](Self::absorb).
    pub fn closed(self) -> Self {
        Self { rows: Vec::new(), ..self }
    }

    pub fn absorb(&mut self, other: &Self) {
        self.values.iter_mut().zip(&other.values).for_each(|(sum, term)| sum.add(*term));
        self.units.iter_mut().zip(&other.units).for_each(|(sum, term)| *sum += term);
        self.closure = [0, 1].map(|i| self.closure[i] + other.closure[i]);
        self.area.add(other.area);
        self.squeezed += other.squeezed;
        self.flag(other.delicacy);
        self.has_near_corner |= other.has_near_corner;
        self.frail += other.frail;
        self.lost = [0, 1].map(|i| self.lost[i] + other.lost[i]);
        self.singular = self.singular.or(other.singular);
        self.contacts.extend(&other.contacts);
        other.troubles.iter().for_each(|trouble| self.note(*trouble));
        for (&parameter, row) in other.met.iter().zip(other.rates.chunks_exact(other.values.len())) {
            self.rates_mut(parameter)
                .as_flattened_mut()
                .iter_mut()
                .zip(row.as_flattened())
                .for_each(|(sum, term)| sum.add(*term));
        }
    }
}
