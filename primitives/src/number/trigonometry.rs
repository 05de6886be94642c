//! Trigonometry on [`Real`], in radians and in degrees.

use std::f64::consts::FRAC_1_SQRT_2;

use super::Real;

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
        self.chain(sin, cos)
    }

    /// The cosine of an angle in radians.
    pub fn cos(self) -> Self {
        let (sin, cos) = self.value.sin_cos();
        self.chain(cos, -sin)
    }

    /// The tangent of an angle in radians.
    pub fn tan(self) -> Self {
        let tan = self.value.tan();
        self.chain(tan, 1.0 + tan * tan)
    }

    /// The inverse sine, in radians.
    pub fn asin(self) -> Self {
        self.chain(self.value.asin(), 1.0 / (1.0 - self.value * self.value).sqrt())
    }

    /// The inverse cosine, in radians.
    pub fn acos(self) -> Self {
        self.chain(self.value.acos(), -1.0 / (1.0 - self.value * self.value).sqrt())
    }

    /// The inverse tangent, in radians.
    pub fn atan(self) -> Self {
        self.chain(self.value.atan(), 1.0 / (1.0 + self.value * self.value))
    }

    /// The angle of the point `(x, self)`, in radians.
    pub fn atan2(self, x: impl Into<Self>) -> Self {
        let x = x.into();
        let square = self.value * self.value + x.value * x.value;
        self.join(x, self.value.atan2(x.value), [x.value / square, -self.value / square])
    }

    /// The sine and cosine of an angle in degrees, correctly rounded at multiples of 30 and 45.
    pub fn sin_cos_degrees(self) -> (Self, Self) {
        let (sin, cos) = sin_cos_degrees(self.value);
        (self.chain(sin, cos * RADIANS_PER_DEGREE), self.chain(cos, -sin * RADIANS_PER_DEGREE))
    }

    /// Converts radians to degrees.
    pub fn to_degrees(self) -> Self {
        self.chain(self.value.to_degrees(), 1.0 / RADIANS_PER_DEGREE)
    }

    /// Converts degrees to radians.
    pub fn to_radians(self) -> Self {
        self * RADIANS_PER_DEGREE
    }
}
