//! Trigonometry on [`Real`], in radians and in degrees.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2};

use super::Real;
use super::bends::Bend;
use crate::implicit::Builder;

const RADIANS_PER_DEGREE: f64 = std::f64::consts::PI / 180.0;

/// Sine and cosine of an angle in degrees. The angle is reduced before it is converted, so right angles give exactly 0
/// and ±1, and faces turned by them stay exactly flush.
fn sin_cos_degrees(degrees: f64) -> (f64, f64) {
    let turn = degrees % 360.0;
    let quarters = (turn / 90.0).round();
    let rest = turn - 90.0 * quarters;
    let (sin, cos) = match rest.abs() {
        30.0 => (0.5f64.copysign(rest), 0.75f64.sqrt()),
        45.0 => (FRAC_1_SQRT_2.copysign(rest), FRAC_1_SQRT_2),
        _ => (rest * RADIANS_PER_DEGREE).sin_cos(),
    };
    match (quarters as i32).rem_euclid(4) {
        0 => (sin, cos),
        1 => (cos, 0.0 - sin),
        2 => (0.0 - sin, -cos),
        _ => (-cos, sin),
    }
}

impl Real {
    /// The sine of an angle in radians.
    pub fn sin(self) -> Self {
        let (sin, cos) = self.value.sin_cos();
        self.map(sin, [cos, -sin], |builder, x, _| builder.sin(x))
    }

    /// The cosine of an angle in radians.
    pub fn cos(self) -> Self {
        let (sin, cos) = self.value.sin_cos();
        self.map(cos, [-sin, -cos], |builder, x, _| builder.cos(x))
    }

    /// The tangent of an angle in radians.
    pub fn tan(self) -> Self {
        let tan = self.value.tan();
        self.map(tan, [1.0, 2.0 * tan].map(|factor| factor * (1.0 + tan * tan)), |builder, x, _| builder.tan(x))
    }

    /// The inverse sine, in radians.
    pub fn asin(self) -> Self {
        let slope = 1.0 / (1.0 - self.value * self.value).sqrt();
        self.map(self.value.asin(), [slope, self.value * slope.powi(3)], |builder, x, _| builder.asin(x))
    }

    /// The inverse cosine, in radians.
    pub fn acos(self) -> Self {
        (FRAC_PI_2 - self.asin()).chain(self.value.acos(), 1.0)
    }

    /// The inverse tangent, in radians.
    pub fn atan(self) -> Self {
        self.atan2(1.0).chain(self.value.atan(), 1.0)
    }

    /// The angle of the point `(x, self)`, in radians.
    pub fn atan2(self, x: impl Into<Self>) -> Self {
        let x = x.into();
        let square = self.value * self.value + x.value * x.value;
        self.join(x, self.value.atan2(x.value), ([x.value / square, -self.value / square], Bend::Angle), Builder::atan2)
    }

    /// The sine and cosine of an angle in degrees, correctly rounded at multiples of 30 and 45.
    pub fn sin_cos_degrees(self) -> (Self, Self) {
        let (sin, cos) = sin_cos_degrees(self.value);
        if self.is_traced() {
            return (self.to_radians().sin(), self.to_radians().cos());
        }
        let wave = |value: f64, slope: f64| {
            self.map(value, [slope, -value * RADIANS_PER_DEGREE].map(|rate| rate * RADIANS_PER_DEGREE), |_, x, _| x)
        };
        (wave(sin, cos), wave(cos, -sin))
    }

    /// Converts radians to degrees.
    pub fn to_degrees(self) -> Self {
        (self * (1.0 / RADIANS_PER_DEGREE)).chain(self.value.to_degrees(), 1.0)
    }

    /// Converts degrees to radians.
    pub fn to_radians(self) -> Self {
        self * RADIANS_PER_DEGREE
    }
}
