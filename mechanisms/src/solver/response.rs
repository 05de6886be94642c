//! How the whole state responds: to time, to the parameters, to rounding, and to whatever the rows leave open.
//!
//! After the unknowns come three *stages*: their rates, their accelerations, and the multipliers. Each makes some program 0, and
//! that program is linear in it with the matrix J, or for the multipliers `Jᵀ`. So a change in what went before is answered by
//! `-J⁺` times the change that it makes in the program. One such sweep through the stages gives a derivative. The same sweep,
//! fed with the rounding of each program, gives an error; and fed with null vectors, it shows what is not determined.

use shapegrad_primitives::{Real, Slope, Slopes, Tape};

use super::settling::Landscape;
use super::{Solution, add, largest, norm, scatter};

/// Errors are the greatest of so many sweeps with random signs, times the margin. The bounds on rounding that go in are
/// themselves several times the usual rounding.
pub(super) const SHAKES: usize = 3;
const MARGIN: f64 = 4.0;
/// A side is out of the reach of J if more than this share of it is left over.
const INCONSISTENT: f64 = 1e-7;

/// The state up to some stage, and its responses.
#[derive(Clone)]
pub(super) struct Response {
    pub state: Vec<f64>,
    pub shakes: [Vec<f64>; SHAKES],
    /// A motion that the rows do not resist, and one of the same size in no particular direction.
    pub slack: Option<[Vec<f64>; 2]>,
    /// The change in each parameter that has any effect, with the rates to its left and its right.
    pub rates: Vec<(Real, [Vec<f64>; 2])>,
    /// A dimension that belongs to another run of a design.
    pub foreign: Option<Real>,
}

/// What is fed into a sweep, besides the rates of the dimensions.
#[derive(Clone, Copy, PartialEq)]
enum Feed {
    Nothing,
    Rounding(usize),
    Slack,
}

struct Sweeper<'a> {
    solution: &'a Solution,
    landscape: Option<Landscape<'a>>,
    state: Vec<f64>,
    /// Those of each stage's program, from the rows on.
    slots: Vec<Vec<f64>>,
}

impl Sweeper<'_> {
    /// The factors that scale a stage's program, and those that give its unknowns from scaled ones.
    fn factors(&self, stage: usize) -> [&[f64]; 2] {
        let equations = &self.solution.equations;
        if stage < 3 { [&equations.weights, &equations.scales] } else { [&equations.scales, &equations.weights] }
    }

    fn program(&self, stage: usize) -> &crate::program::Program {
        if stage == 0 { &self.solution.equations.program } else { self.solution.equations.stage(stage) }
    }

    fn scaled(&self, stage: usize, outputs: impl IntoIterator<Item = f64>) -> Vec<f64> {
        self.factors(stage)[0].iter().zip(outputs).map(|(factor, own)| factor * own).collect()
    }

    /// Writes the unknowns of a stage that cancel a scaled side, and gives the size of what they cannot cancel.
    fn cancel(&self, stage: usize, side: &[f64], state: &mut [f64]) -> f64 {
        let jacobian = &self.solution.linear.jacobian;
        let [found, rest] = if stage < 3 { jacobian.exact_step(side) } else { jacobian.exact_multipliers(side) };
        let own = &mut state[self.solution.equations.range(stage)];
        own.iter_mut().zip(found).zip(self.factors(stage)[1]).for_each(|((own, found), factor)| *own = -found * factor);
        norm(&rest)
    }

    /// The size of a stage's scaled unknowns. That of the pose is 1.
    fn size(&self, stage: usize) -> f64 {
        let own = self.state[self.solution.equations.range(stage)].iter().zip(self.factors(stage)[1]);
        if stage == 0 { 1.0 } else { largest(&own.map(|(own, factor)| own / factor).collect::<Vec<_>>()) }
    }

    fn push(&self, stage: usize, way: &[f64], rates: &mut [f64]) {
        let step: Vec<f64> = way.iter().zip(self.factors(stage)[1]).map(|(own, factor)| own * factor).collect();
        add(&mut rates[self.solution.equations.range(stage)], self.size(stage), &step);
    }

    fn add_stage(&mut self) {
        let (stage, mut state) = (self.slots.len(), std::mem::take(&mut self.state));
        let (program, slots) = (self.program(stage), self.program(stage).slots(&state));
        let (side, roundings) =
            (self.scaled(stage, program.results(&slots)), self.scaled(stage, program.roundings(&slots)));
        if self.cancel(stage, &side, &mut state) > INCONSISTENT * norm(&side) + 1e3 * norm(&roundings) {
            state[self.solution.equations.range(stage)].fill(f64::NAN);
        }
        self.slots.push(program.slots(&state));
        self.state = state;
    }

    /// What rounding can leave of a side that vanishes at this very state. A state nearby shows how large its terms are.
    fn faint(&self, stage: usize, rates: &[f64]) -> f64 {
        let (mut nearby, mut rates, equations) = (self.state.clone(), rates.to_vec(), &self.solution.equations);
        for own in 0..=stage {
            self.push(
                own,
                &Vec::from_iter(scatter(own, equations.range(own).len()).iter().map(|x| 0.1 * x)),
                &mut nearby,
            );
        }
        rates[equations.range(stage)].fill(0.0);
        let program = self.program(stage);
        1e-3 * INCONSISTENT * norm(&self.scaled(stage, program.tangents(&program.slots(&nearby), &rates)))
    }

    fn sweep(&self, dimensions: &[f64], feed: Feed) -> Vec<f64> {
        let (Solution { equations, linear, .. }, mut rates) = (self.solution, dimensions.to_vec());
        rates.resize(self.state.len(), 0.0);
        for (stage, slots) in self.slots.iter().enumerate() {
            let (program, range) = (self.program(stage), equations.range(stage));
            let (mut side, mut force) = (self.scaled(stage, program.tangents(slots, &rates)), Vec::new());
            if let Feed::Rounding(seed) = feed {
                let shaken = |seed: usize, sizes: Vec<f64>| -> Vec<f64> {
                    scatter(seed, sizes.len()).iter().zip(sizes).map(|(own, size)| MARGIN * own * size).collect()
                };
                let sizes =
                    program.results(slots).zip(program.roundings(slots)).map(|(own, rounding)| own.abs() + rounding);
                add(&mut side, 1.0, &shaken(8 * seed + stage, self.scaled(stage, sizes)));
                force = self
                    .landscape
                    .as_ref()
                    .filter(|_| stage == 0)
                    .map_or(force, |own| shaken(8 * seed + 4, own.doubts()));
            }
            let rest = self.cancel(stage, &side, &mut rates);
            let mut is_sound =
                feed != Feed::Nothing || rest <= INCONSISTENT * norm(&side) || rest <= self.faint(stage, &rates);
            if feed == Feed::Slack {
                let (any, jacobian) = (scatter(stage, range.len()), &linear.jacobian);
                self.push(
                    stage,
                    &if stage < 3 { jacobian.project(&any) } else { jacobian.self_stress(&any) },
                    &mut rates,
                );
            }
            if let Some(landscape) = self.landscape.as_ref().filter(|_| stage == 0) {
                is_sound &= landscape.keep(&mut rates, &force) || feed != Feed::Nothing;
            }
            if !is_sound {
                rates[range].fill(f64::NAN);
            }
        }
        rates
    }

    /// The responses to each parameter of the design that is being run.
    fn rates(&self, tape: &Tape) -> Vec<(Real, [Vec<f64>; 2])> {
        let (dimensions, changes, mut slopes) = (&self.solution.dimensions, tape.input_changes(), Slopes::default());
        slopes.compute(tape, dimensions.iter().copied(), None, |input, seeds| seeds.push(Slope::smooth(input, 1.0)));
        let mut seeds = std::collections::BTreeMap::new();
        for (index, &dimension) in dimensions.iter().enumerate() {
            for slope in slopes.of(dimension) {
                let [left, right] =
                    seeds.entry(slope.parameter).or_insert_with(|| [0; 2].map(|_| vec![0.0; dimensions.len()]));
                (left[index], right[index]) = (slope.left, slope.right);
            }
        }
        // An unknown with no slope is a constant, yet may change to second order.
        Tape::note_tie(&seeds.keys().map(|&own| changes[own]).collect::<Vec<_>>(), |inputs| {
            vec![[inputs.iter().copied().sum::<Real>().to_first_order(), Real::ZERO]]
        });
        let respond = |(parameter, [left, right]): (usize, [Vec<f64>; 2])| {
            let rising = self.sweep(&right, Feed::Nothing);
            (
                changes[parameter],
                [if left == right { rising.clone() } else { self.sweep(&left, Feed::Nothing) }, rising],
            )
        };
        seeds.into_iter().map(respond).collect()
    }
}

impl Solution {
    pub(super) fn respond(&self, last_stage: usize) -> Response {
        let (mut state, rank) = (self.state.clone(), self.rank());
        state.resize(self.equations.range(last_stage).end, 0.0);
        let landscape = self.landscape().filter(|_| rank.freedoms > 0);
        let mut sweeper = Sweeper { solution: self, landscape, state, slots: vec![self.linear.slots.clone()] };
        (0..last_stage).for_each(|_| sweeper.add_stage());

        let slack = (rank.freedoms > 0 || last_stage == 3 && rank.redundant > 0).then(|| {
            let mut any = vec![0.0; sweeper.state.len()];
            for stage in 0..=last_stage {
                sweeper.push(stage, &scatter(4 + stage, self.equations.range(stage).len()), &mut any);
            }
            [sweeper.sweep(&[], Feed::Slack), any]
        });
        let tape = self.dimensions.iter().any(|own| !own.is_constant()).then(Tape::snapshot);
        let foreign = tape.as_ref().and_then(|tape| self.dimensions.iter().copied().find(|&own| !tape.owns(own)));
        Response {
            shakes: std::array::from_fn(|seed| sweeper.sweep(&[], Feed::Rounding(seed))),
            rates: tape.filter(|_| foreign.is_none()).map_or_else(Vec::new, |tape| sweeper.rates(&tape)),
            state: sweeper.state,
            slack,
            foreign,
        }
    }
}
