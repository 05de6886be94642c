//! A gyroid cell beside fidget's mesh of it, and the cost of a level set's derivatives.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

use shapegrad::export::fidget::context::Tree;
use shapegrad::export::fidget::jit::JitShape;
use shapegrad::export::fidget::mesh::{Octree, Settings};
use shapegrad::{Design, Lattice, Measure, Options, implicit, level_set};

/// Runs are repeated for this many seconds.
const PATIENCE: f64 = 4.0;
const LEVEL: f64 = 0.4;
const MESH_ERROR: f64 = 1e-4;
const MOST_COST: f64 = 2.0;

/// The least time of several runs, in milliseconds, and the result.
fn timed<T>(work: impl Fn() -> T) -> (f64, T) {
    let (first, mut least) = (Instant::now(), f64::INFINITY);
    loop {
        let (start, result) = (Instant::now(), black_box(work()));
        least = least.min(1e3 * start.elapsed().as_secs_f64());
        if first.elapsed().as_secs_f64() > PATIENCE {
            return (least, result);
        }
    }
}

/// The volume of fidget's mesh of the cell, which is 10 wide. It fills all but a margin of the cube that fidget meshes.
fn meshed_volume(depth: u8) -> Option<f64> {
    const HALF: f32 = 0.95;
    let axes: [Tree; 3] = Tree::axes().into();
    let [x, y, z] = axes.clone().map(|axis| (axis + HALF) * (std::f32::consts::PI / HALF));
    let outside = -(x.sin() * y.cos() + y.sin() * z.cos() + z.sin() * x.cos() - LEVEL as f32);
    let shape = JitShape::from(axes.iter().fold(outside, |field, axis| field.max(axis.abs() - HALF)));
    let mesh = Octree::build(&shape.try_into().ok()?, &Settings { depth, ..Settings::default() })?.walk_dual();
    let corner = |index: usize| nalgebra::Vector3::from_fn(|axis, _| f64::from(mesh.vertices[index][axis]));
    let volume: f64 =
        mesh.triangles.iter().map(|own| corner(own.x).dot(&corner(own.y).cross(&corner(own.z))) / 6.0).sum();
    Some(volume.abs() * (5.0 / f64::from(HALF)).powi(3))
}

fn gyroid() -> Result<bool, Box<dyn Error>> {
    let cell = Design::new([("level", LEVEL)], |[level]| {
        implicit([0.0; 3], [10.0; 3], |point| Lattice::Gyroid.at(point, 10.0) - level)
    });
    let (ours, volume) = timed(|| cell.measure(Measure::Volume));
    let volume = volume?;
    println!("Gyroid cell with its gradient: {volume} in {ours:.1} ms");
    for depth in 3..=9 {
        let (theirs, meshed) = timed(|| meshed_volume(depth));
        let error = (meshed.ok_or("fidget gave no mesh")? / volume.value - 1.0).abs();
        println!("  fidget at depth {depth}: off by {error:.1e} in {theirs:.1} ms");
        if error <= MESH_ERROR {
            return Ok(volume.within_tolerance && ours < theirs);
        }
    }
    Err("fidget did not reach the accuracy".into())
}

/// A wavy level set with `count` coefficients along each of `N` axes, each of which is a parameter.
fn derivatives<const N: usize>(count: usize, measure: Measure) -> Result<bool, Box<dyn Error>> {
    let start = |index: usize| {
        let place = |axis: u32| (index / count.pow(axis) % count) as f64 / count as f64;
        let waves: f64 =
            (0..N as u32).map(|axis| (11.0 * place(axis) + 3.0 * place((axis + 1) % N as u32)).sin()).sum();
        (format!("c[{index}]"), waves + 0.3)
    };
    let design = Design::fallible((0..count.pow(N as u32)).map(start), move |values, _| {
        Ok(level_set([0.0; N], [1.0; N], [count; N], values.iter().copied()))
    });
    let run = |options: Options| {
        timed(|| Ok::<_, Box<dyn Error>>(design.build()?.measure(std::slice::from_ref(&measure), &options)?.remove(0)?))
    };
    let ((alone, _), (with_all, found)) = (run(Options::default().values_only()), run(Options::default()));
    let found = found?;
    let moving = found.gradient().filter(|(_, slope)| slope.right != Some(0.0)).count();
    let (all, cost) = (found.gradient().len(), with_all / alone);
    println!(
        "{N}D level set: value in {alone:.1} ms; with {all} derivatives ({moving} not 0) in {with_all:.1} ms, {cost:.2} times that"
    );
    Ok(found.within_tolerance && cost <= MOST_COST)
}

fn main() -> Result<(), Box<dyn Error>> {
    let met = [gyroid()?, derivatives::<2>(71, Measure::Area)?, derivatives::<3>(18, Measure::Volume)?];
    if met.contains(&false) { Err("a target was missed".into()) } else { Ok(()) }
}
