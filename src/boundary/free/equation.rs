//! A function of the scene that vanishes on a face, ready to be evaluated and differentiated.

use std::cell::RefCell;
use std::sync::Arc;

use shapegrad_primitives::implicit::{Dual, EVERY_AXIS, Machine, Op, Program, Scalar};
use shapegrad_primitives::{Real, Vec3};

use crate::solid::Motions;

/// The normal velocity that a parameter gives a surface, on its left and on its right.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rate {
    pub parameter: usize,
    pub sides: [f64; 2],
    /// The size of the terms that add up to it.
    pub size: f64,
}

/// That of one parameter, in a list that is sorted by them.
pub(crate) fn rate_of(rates: &[Rate], parameter: usize) -> Rate {
    let found = rates.binary_search_by_key(&parameter, |rate| rate.parameter);
    found.map_or(Rate { parameter, ..Rate::default() }, |index| rates[index])
}

/// A function, after a map to its coordinates if it has its own.
#[derive(Clone)]
pub(crate) struct Stages<T> {
    pub map: Option<Machine<T>>,
    pub body: Machine<T>,
}

impl<T: Scalar> Stages<T> {
    /// The value and the gradient.
    pub fn sweep(&mut self, point: [T; 3]) -> (T, [T; 3]) {
        let local = self.map.as_mut().map_or(point, |map| {
            map.run(point, EVERY_AXIS);
            map.results()
        });
        let (value, gradient) = (self.body.run(local, EVERY_AXIS), self.body.gradient(&[T::plain(1.0)], EVERY_AXIS));
        (value, self.map.as_mut().map_or(gradient, |map| map.gradient(&gradient, EVERY_AXIS)))
    }

    pub fn machines(&self) -> impl Iterator<Item = &Machine<T>> {
        self.map.iter().chain([&self.body])
    }

    /// After a sweep, visits each number with the derivative by it.
    pub fn pull(&self, mut visit: impl FnMut(Real, T)) {
        for machine in self.machines() {
            let mut terms = smallvec::SmallVec::<[T; 32]>::from_slice(machine.terms());
            machine.pull(&mut terms, |index, share| visit(machine.program().numbers()[index], share));
        }
    }
}

/// It is positive inside.
pub(crate) struct Equation {
    plain: RefCell<Stages<f64>>,
    second: RefCell<Option<Stages<Dual>>>,
}

impl Equation {
    pub(super) fn new(map: Option<&Arc<Program>>, body: &Arc<Program>) -> Self {
        Self { plain: Stages { map: map.map(Machine::new), body: Machine::new(body) }.into(), second: None.into() }
    }

    /// The value at a point of its own coordinates, and the slope along one of them.
    #[inline]
    pub(super) fn along(&self, local: &Vec3, axis: usize) -> (f64, f64) {
        let body = &mut self.plain.borrow_mut().body;
        (body.at(local), body.gradient(&[1.0], 1 << axis)[axis])
    }

    #[inline]
    pub(super) fn local_value(&self, local: &Vec3) -> f64 {
        self.plain.borrow_mut().body.at(local)
    }

    /// The gradient in its own coordinates and in the scene's, at the last local point, which is this one of the scene.
    #[inline]
    pub(super) fn gradients(&self, point: &Vec3) -> [Vec3; 2] {
        let Stages { map, body } = &mut *self.plain.borrow_mut();
        let local = body.gradient(&[1.0], EVERY_AXIS);
        let in_scene = map.as_mut().map_or(local, |map| {
            map.at(point);
            map.gradient(&local, EVERY_AXIS)
        });
        [local.into(), in_scene.into()]
    }

    #[inline]
    pub fn value(&self, point: &Vec3) -> f64 {
        let Stages { map, body } = &mut *self.plain.borrow_mut();
        body.at(&map.as_mut().map_or(*point, |map| {
            map.at(point);
            map.results().into()
        }))
    }

    pub fn gradient(&self, point: &Vec3) -> Vec3 {
        self.value(point);
        self.gradients(point)[1]
    }

    /// How far rounding may have moved the value at the point of the last gradient.
    pub(super) fn rounding(&self) -> f64 {
        self.plain.borrow().machines().map(Machine::rounding).sum()
    }

    /// The same function of numbers that change at these rates.
    pub fn moving(&self, rate: impl Fn(Real) -> f64) -> Stages<Dual> {
        let start = |machine: &Machine<f64>| {
            let number = |index: usize| machine.program().numbers()[index];
            Machine::with_numbers(machine.program(), |i| Dual { value: number(i).value(), rate: rate(number(i)) })
        };
        let plain = self.plain.borrow();
        Stages { map: plain.map.as_ref().map(start), body: start(&plain.body) }
    }

    /// The sum of the principal curvatures at a point with this unit normal, positive where the inside is convex.
    pub fn curvature(&self, point: &Vec3, normal: &Vec3, dimension: usize) -> f64 {
        let mut second = self.second.borrow_mut();
        let stages = second.get_or_insert_with(|| self.moving(|_| 0.0));
        let first = normal.cross(&Vec3::ith(if dimension == 2 { 2 } else { normal.iamin() }, 1.0)).normalize();
        let bend = |tangent: &Vec3| {
            let (_, gradient) = stages.sweep([0, 1, 2].map(|i| Dual { value: point[i], rate: tangent[i] }));
            -tangent.dot(&Vec3::from(gradient.map(|own| own.rate))) / Vec3::from(gradient.map(|own| own.value)).norm()
        };
        [first, normal.cross(&first)][..dimension - 1].iter().map(bend).sum()
    }

    /// The gradient at a point, and the derivative of the value by each parameter that changes it, in their order.
    pub fn rates(&self, point: &Vec3, motions: &Motions) -> (Vec3, Vec<Rate>) {
        let (gradient, mut rates) = (self.gradient(point), Vec::<Rate>::new());
        self.plain.borrow().pull(|number, share| {
            rates.extend(motions.slopes(number).iter().map(|slope| {
                let sides = [slope.left * share, slope.right * share];
                Rate { parameter: slope.parameter, sides, size: sides[0].abs().max(sides[1].abs()) }
            }));
        });
        rates.sort_by_key(|rate| rate.parameter);
        rates.dedup_by(|next, kept| {
            if next.parameter == kept.parameter {
                (kept.sides, kept.size) =
                    ([0, 1].map(|side| kept.sides[side] + next.sides[side]), kept.size + next.size);
            }
            next.parameter == kept.parameter
        });
        (gradient, rates)
    }

    /// Its *terms* that some parameter changes: the results that are the same at every point, and are used where that is no
    /// longer so. Each is the index of a stage and of an instruction. Every velocity is a combination of theirs.
    pub fn live_terms(&self, motions: &Motions) -> Vec<[usize; 2]> {
        let mut terms = Vec::new();
        for (stage, machine) in self.plain.borrow().machines().enumerate() {
            let program = machine.program();
            let (fixed, varying) = program.instructions().split_at(program.start());
            let mut is_live: Vec<bool> = Vec::with_capacity(fixed.len());
            for own in fixed {
                is_live.push(match own.op {
                    Op::Number => !motions.slopes(program.numbers()[own.operands[0] as usize]).is_empty(),
                    op => own.operands[..op.arity()].iter().any(|&operand| is_live[operand as usize]),
                });
            }
            for operand in varying.iter().flat_map(|own| &own.operands[..own.op.arity()]).map(|&own| own as usize) {
                if is_live.get_mut(operand).is_some_and(std::mem::take) {
                    terms.push([stage, operand]);
                }
            }
        }
        terms
    }

    /// Reads the derivatives by some terms, at the point of the last gradient.
    #[inline]
    pub fn read_terms(&self, terms: &[[usize; 2]], mut visit: impl FnMut(f64)) {
        let Stages { map, body } = &*self.plain.borrow();
        let stages = [map.as_ref().unwrap_or(body).terms(), body.terms()];
        terms.iter().for_each(|&[stage, index]| visit(stages[stage][index]));
    }

    /// Given something that is linear in each term, visits each number with what that comes to for it. If they are `sizes`,
    /// nothing cancels.
    pub fn spread(
        &self,
        terms: &[[usize; 2]],
        (of, sizes): (&dyn Fn(usize) -> f64, bool),
        visit: &mut dyn FnMut(Real, f64),
    ) {
        for (stage, machine) in self.plain.borrow().machines().enumerate() {
            let own = || terms.iter().enumerate().filter(|(_, term)| term[0] == stage);
            if own().next().is_some() {
                let mut shares = vec![0.0; machine.program().start()];
                own().for_each(|(rank, term)| shares[term[1]] = of(rank));
                let visit = |index: usize, share: f64| visit(machine.program().numbers()[index], share);
                if sizes { machine.pull_sizes(&mut shares, visit) } else { machine.pull(&mut shares, visit) }
            }
        }
    }
}
