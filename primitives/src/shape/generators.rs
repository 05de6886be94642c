use crate::{Frame, Real, Vector};

/// Points, discs and balls that have the same convex hull as a solid.
#[derive(Clone, Debug, Default)]
pub struct Generators {
    /// The points.
    pub points: Vec<Vector>,
    /// The discs and balls.
    pub rounds: Vec<Round>,
    /// Where points only sample a curved surface, how far that can be from their hull.
    pub deviation: f64,
    /// And how far apart those samples are.
    pub spacing: f64,
    /// Numbers whose change moves the hull in a way that these generators do not follow.
    pub collapsed: Vec<Real>,
    /// The same for a change that only its surface feels.
    pub budding: Vec<Real>,
}

/// A disc about the origin of the xy plane, a ball, or their Minkowski sum, which is the hull of a torus.
#[derive(Clone, Copy, Debug)]
pub struct Round {
    /// The map that places it.
    pub frame: Frame,
    /// The radius of the disc.
    pub ring: Option<Real>,
    /// The radius of the ball.
    pub tube: Option<Real>,
    /// The rising range of angles, in radians, if only an arc of a disc counts. Its ends are among the points.
    pub arc: Option<[f64; 2]>,
}

impl Round {
    /// The disc about the z axis at a height.
    pub fn disc(radius: Real, height: Real) -> Self {
        Self { frame: Frame::translation([Real::ZERO, Real::ZERO, height]), ring: Some(radius), tube: None, arc: None }
    }

    /// The ball about the origin.
    pub fn ball(radius: Real) -> Self {
        Self { frame: Frame::identity(), ring: None, tube: Some(radius), arc: None }
    }
}

impl FromIterator<Vector> for Generators {
    fn from_iter<I: IntoIterator<Item = Vector>>(points: I) -> Self {
        Self { points: points.into_iter().collect(), ..Self::default() }
    }
}

impl FromIterator<Round> for Generators {
    fn from_iter<I: IntoIterator<Item = Round>>(rounds: I) -> Self {
        Self { rounds: rounds.into_iter().collect(), ..Self::default() }
    }
}
