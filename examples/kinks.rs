//! The five small cases of Chen, Freytag and Shapiro, *Shape Sensitivity of Constructive Representations* (2007).
//!
//! Each is a flat shape with one parameter, and the derivative of its area can be seen by eye. Two have a kink, where
//! a central difference would give the mean of the two slopes and no warning.
//!
//!     cargo run --release --example kinks

use std::error::Error;

use shapegrad::{Design, Measure, Real, Solid, disc, polygon, rectangle};

/// Lengthening one leg moves the hypotenuse too. The area is `b`.
fn triangle(b: Real) -> Solid {
    polygon([[Real::ZERO, Real::ZERO], [b, Real::ZERO], [b, 2.0.into()]])
}

/// The hole reaches the plate's edge at `b = 2` and has left at 4. The topology changes twice, yet the slope is
/// continuous: it is the width of the notch.
fn escaping_hole(b: Real) -> Solid {
    rectangle([6.0, 4.0]).translate([-3.0, -2.0]) - disc(1.0).translate((b, 0.0))
}

/// A bar grows until it meets a block at `b = 2`, and then adds nothing.
fn touching_blocks(b: Real) -> Solid {
    rectangle((b, 1.0)).translate([0.0, -0.5]) | rectangle([2.0, 2.0]).translate([2.0, -1.0])
}

/// A small block is hidden in a large one until it comes out at `b = 3`.
fn emerging_block(b: Real) -> Solid {
    rectangle([4.0, 3.0]) | rectangle([1.0, 1.0]).translate((b, 1.0))
}

/// A small block slides inside a large one, along an edge that they share. Coincident boundaries need not be a kink.
fn sliding_block(b: Real) -> Solid {
    rectangle([4.0, 3.0]) | rectangle([1.0, 1.0]).translate((0.0, b))
}

/// Prints the area and its derivative at each of these values of `b`.
fn show(title: &str, shape: fn(Real) -> Solid, values: &[f64]) -> Result<(), Box<dyn Error>> {
    println!("{title}");
    for &b in values {
        let area = Design::new([("b", b)], move |[b]| shape(b)).measure(Measure::Area)?;
        let slope = area.derivative("b");
        let remark = if slope.is_kink() { ": a kink" } else { "" };
        println!("  b = {b:.1}   A = {:7.4}   dA/db = {slope:.4}{remark}", area.value);
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    show("Triangle", triangle, &[3.0])?;
    show("Escaping hole", escaping_hole, &[1.5, 2.0, 2.5, 3.0, 4.0, 4.5])?;
    show("Touching blocks", touching_blocks, &[1.5, 2.0, 2.5])?;
    show("Emerging block", emerging_block, &[2.5, 3.0, 3.5])?;
    show("Sliding block", sliding_block, &[1.0])
}
