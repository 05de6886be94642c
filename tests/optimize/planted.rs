//! Random convex problems with a planted solution, on kinks, constraints and bounds at once.

use nalgebra::{DMatrix, DVector};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use shapegrad::optimize::{Optimizer, Problem, Rejection, Relation, Sample, Status, Value, Variable};

/// `constant + slope·d + dᵀ curvature d / 2`, plus `|normal·d|` if there is a kink, where `d` leads from the solution.
struct Function {
    constant: f64,
    slope: DVector<f64>,
    curvature: DMatrix<f64>,
    kink: Option<DVector<f64>>,
}

struct Planted {
    solution: DVector<f64>,
    objective: Function,
    constraints: Vec<(Relation, Function)>,
    /// A point this near to a kink counts as on it, as faces this near count as flush.
    snap: f64,
}

impl Problem for Planted {
    fn evaluate(&self, x: &[f64], heading: &[f64]) -> Result<Sample, Rejection> {
        let (d, heading) = (DVector::from_column_slice(x) - &self.solution, DVector::from_column_slice(heading));
        let mut on_kink = false;
        let mut value = |f: &Function| {
            let mut slope = f.slope.clone();
            if let Some(normal) = &f.kink {
                let is_on = normal.dot(&d).abs() <= self.snap;
                slope += normal * normal.dot(if is_on { &heading } else { &d }).signum();
                on_kink |= is_on;
            }
            let bend = &f.curvature * &d;
            Value::new(f.constant + slope.dot(&d) + bend.dot(&d) / 2.0, (slope + bend).as_slice()).with_error(self.snap)
        };
        let mut sample = Sample::new(value(&self.objective));
        sample.constraints.extend(self.constraints.iter().map(|(relation, f)| (*relation, value(f))));
        Ok(sample.on_kink(on_kink))
    }
}

/// The objective's slope is chosen last, to balance random multipliers and random shares of each kink.
fn plant(seed: u64) -> (Planted, Vec<Variable>) {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let n = rng.random_range(2..=6);
    let mut freedom = n;
    let mut take = |rng: &mut ChaCha8Rng, chance: f64| {
        let taken = freedom > 0 && rng.random_bool(chance);
        freedom -= usize::from(taken);
        taken
    };
    let vector = |rng: &mut ChaCha8Rng| DVector::from_fn(n, |_, _| rng.random_range(-1.0..1.0));
    let function = |rng: &mut ChaCha8Rng, curvature: f64, kinked: bool| {
        let root = DMatrix::from_fn(n, n, |_, _| rng.random_range(-1.0..1.0));
        let curvature = (root.tr_mul(&root) + DMatrix::identity(n, n) * 0.3) * curvature;
        Function { constant: 0.0, slope: vector(rng) * 3.0, curvature, kink: kinked.then(|| vector(rng)) }
    };
    let kink_share = |rng: &mut ChaCha8Rng, f: &Function| {
        f.kink.as_ref().map_or(DVector::zeros(n), |normal| normal * rng.random_range(-0.9..0.9))
    };

    let kinked = take(&mut rng, 0.6);
    let mut objective = Function { constant: 100.0, ..function(&mut rng, 1.0, kinked) };
    objective.slope = kink_share(&mut rng, &objective);
    let mut constraints = Vec::new();
    for _ in 0..3 {
        let (relation, mut f, multiplier) = match (take(&mut rng, 0.4), rng.random_bool(0.3)) {
            (true, true) => (Relation::Equal, function(&mut rng, 0.0, false), rng.random_range(-2.0..2.0)),
            (true, false) => {
                let kinked = take(&mut rng, 0.4);
                (Relation::AtMost, function(&mut rng, 0.3, kinked), rng.random_range(0.1..2.0))
            }
            (false, kinked) => (Relation::AtMost, function(&mut rng, 0.3, kinked), 0.0),
        };
        f.constant = if multiplier == 0.0 { -rng.random_range(0.1..3.0) } else { 0.0 };
        objective.slope -= (&f.slope + kink_share(&mut rng, &f)) * multiplier;
        constraints.push((relation, f));
    }
    let solution = vector(&mut rng).add_scalar(4.0);
    let mut variables = Vec::new();
    for i in 0..n {
        let on_bound = take(&mut rng, 0.15);
        objective.slope[i] += f64::from(on_bound);
        let lower = if on_bound { solution[i] } else { 1.0 };
        variables.push(Variable::new(rng.random_range(lower..7.0), lower, 7.0));
    }
    (Planted { solution, objective, constraints, snap: if seed.is_multiple_of(2) { 0.0 } else { 1e-10 } }, variables)
}

#[test]
fn planted_solutions_are_found() {
    const COUNT: u64 = 1000;
    let (mut failures, mut iterations, mut evaluations, mut errors) = (Vec::new(), 0, 0, Vec::new());
    // The last two have a constraint that is slack on one side of its kink and blocks the way on the other.
    for seed in (0..COUNT - 2).chain([2035, 7904]) {
        let (problem, variables) = plant(seed);
        let outcome = Optimizer::new(variables).minimize(&problem).unwrap();
        let error = (DVector::from_vec(outcome.x) - &problem.solution).amax() / problem.solution.amax();
        if outcome.status != Status::Converged || error > 1e-6 {
            failures.push(format!("seed {seed} is off by {error:.1e}: {}", outcome.reason));
        }
        (iterations, evaluations) = (iterations + outcome.iterations, evaluations + outcome.evaluations);
        errors.push(error);
    }
    errors.sort_by(f64::total_cmp);
    let (median, worst) = (errors[errors.len() / 2], errors[errors.len() - 1]);
    println!(
        "{COUNT} problems: {iterations} iterations, {evaluations} evaluations, error {median:.0e}, at worst {worst:.0e}"
    );
    assert!(failures.is_empty(), "{} failures: {failures:#?}", failures.len());
}
