//! How much of a laser beam passes through an iris: the integral of a function of your own.
//!
//! The radius `r` moves the boundary and the beam's width `w` changes the integrand. Both kinds of derivative come from
//! the same call, and here each has a closed form to stand beside.
//!
//!     cargo run --release --example custom-integrand

use std::error::Error;
use std::f64::consts::PI;

use shapegrad::{Design, Integrand, Measure, Real, disc};

const RADIUS: f64 = 1.2;
const WIDTH: f64 = 1.0;

/// The intensity of a Gaussian beam along z, whose whole power is 1.
fn intensity([x, y, _]: [Real; 3], [w]: [Real; 1]) -> Real {
    2.0 / (PI * w * w) * (-2.0 * (x * x + y * y) / (w * w)).exp()
}

fn main() -> Result<(), Box<dyn Error>> {
    let iris = Design::new([("r", RADIUS), ("w", WIDTH)], |[r, _]| disc(r));
    let power = iris.measure(Measure::Integral(Integrand::new(["w"], intensity)))?;

    let lost = (-2.0 * (RADIUS / WIDTH).powi(2)).exp();
    let by_radius = 4.0 * RADIUS / WIDTH.powi(2) * lost;
    println!("{:8}{:>16}{:>16}", "", "measured", "closed form");
    println!("{:8}{:16.12}{:16.12}", "P", power.value, 1.0 - lost);
    println!("{:8}{:16.12}{:16.12}", "dP/dr", power.derivative("r"), by_radius);
    println!("{:8}{:16.12}{:16.12}", "dP/dw", power.derivative("w"), -by_radius * RADIUS / WIDTH);

    // The derivative by `r` is only the intensity on the rim, times the speed at which the rim moves outwards. With
    // the rule in hand, the function could as well be a table or another program's result.
    let rim = iris.build()?.active_boundary("r", 1e-9)?;
    let mut rate = 0.0;
    for point in &rim {
        let position = point.position.map(Real::constant).into();
        rate += intensity(position, [WIDTH.into()]).value() * point.velocity * point.weight;
    }
    println!("\ndP/dr from {} points on the rim: {rate:.12}", rim.len());
    Ok(())
}
