//! A solid with its transforms and sweeps worked out: one Boolean formula in the sides of surfaces.
//!
//! Each use of a surface is a *literal*, true on its inside. Literals that lie on one another share a *sheet*, which
//! has the only equation that is ever evaluated for them, so they can never disagree. Coordinates are relative to a point
//! near the solid. A 2D solid is taken as a prism about the plane z = 0 that has no ends, which lets one algorithm serve
//! both: its sides stand for the outline, and its edges for the corners.

use std::sync::Arc;

use shapegrad_primitives::implicit::Program;
use shapegrad_primitives::{Bounds, Chart, Frame, Locus, Real, Rect, Surface, Vec3};

use super::approximation::Approximation;
use super::block::Block;
use super::hierarchy::Hierarchy;
use super::outline::Outline;
use super::placed::Placed;
use super::skin::Skin;

/// A node of the formula.
#[derive(Debug)]
pub(super) enum Gate {
    Literal(usize),
    Outline(usize),
    Skin(usize),
    Implicit(usize),
    Not(usize),
    All(Vec<usize>),
    Any(Vec<usize>, Hierarchy),
}

/// One use of a surface.
#[derive(Debug)]
pub(crate) struct Literal {
    pub surface: Surface,
    /// The index of the primitive that it belongs to, and of the frame that places `surface`.
    pub primitive: usize,
    /// Outside these two, the literal makes no difference to the solid.
    pub bounds: Bounds,
    pub block: Block,
    /// False for a literal that only chooses between others or marks where they end, and is not swept itself.
    pub is_face: bool,
    pub sheet: usize,
    /// Whether its inside is the sheet's outside.
    pub is_flipped: bool,
}

impl Literal {
    /// The coordinates within which the literal matters on a chart, not limited to the chart's domain.
    pub fn window(&self, chart: &Chart) -> Rect {
        self.block.window(chart).intersection(&Block::of(&self.bounds).window(chart))
    }

    /// Where it matters on the chart of its own surface, if anywhere.
    pub fn own_window(&self, chart: &Chart) -> Option<Rect> {
        Some(self.window(chart).intersection(&chart.domain)).filter(|rect| !self.bounds.is_empty() && !rect.is_empty())
    }
}

/// A surface, and the connected group of literals that lie on it.
#[derive(Debug)]
pub(crate) struct Sheet {
    pub locus: Locus,
    pub literals: Vec<usize>,
    /// The distance within which a point counts as on it.
    pub slack: f64,
    /// How far its literals really are from it.
    pub spread: f64,
    /// The greatest value that the twin factor of its equation takes on its faces.
    pub twin: f64,
}

/// A primitive, or the ends of an extrusion or a revolution.
#[derive(Clone, Debug)]
pub(crate) struct Label {
    pub kind: &'static str,
    pub name: Option<Arc<str>>,
    #[cfg_attr(not(feature = "fields"), expect(dead_code))]
    pub tags: Box<[Arc<str>]>,
    /// What it is a part of, if that only stands for the true shape.
    pub approximation: Option<Arc<Approximation>>,
}

impl std::fmt::Display for Label {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.name {
            Some(name) => write!(f, "`{name}`"),
            None => write!(f, "an unnamed {}", self.kind),
        }
    }
}

#[derive(Debug)]
pub(crate) struct Scene {
    pub dimension: usize,
    /// The point of the model that is the origin here.
    pub origin: Vec3,
    /// The size of the coordinates in which its primitives were put together, whose rounding may have parted them.
    pub(super) remoteness: f64,
    pub bounds: Bounds,
    /// Half the diagonal of `bounds`.
    pub size: f64,
    /// What is added around every box, so that what touches it is inside it.
    pub margin: f64,
    pub(super) gates: Vec<(Gate, Bounds)>,
    /// The gate of the whole solid, unless that is plainly empty.
    pub(super) root: Option<usize>,
    pub(super) outlines: Vec<Outline>,
    pub skins: Vec<Skin>,
    pub implicits: Vec<Placed>,
    /// For each literal, a function of the scene's coordinates that is positive inside it, once they have been
    /// [written](Self::write_equations).
    pub equations: Vec<Arc<Program>>,
    pub frames: Vec<Frame>,
    pub literals: Vec<Literal>,
    pub sheets: Vec<Sheet>,
    /// Whether so many literals overlap that the search for sheets was given up.
    pub(super) has_too_many_pairs: bool,
    pub labels: Vec<Label>,
    /// The numbers of shapes that have been flattened to nothing, and gain volume as soon as those numbers change.
    pub collapsed: Vec<Real>,
    /// The same for shapes and sides that have shrunk to a line, and so gain only surface at first.
    pub budding: Vec<Real>,
}

impl Scene {
    /// The height of the prism that stands for a 2D solid, or 1 in 3D.
    pub fn thickness(&self) -> f64 {
        if self.dimension == 2 { self.bounds.high.z - self.bounds.low.z } else { 1.0 }
    }

    /// The greatest size of each coordinate within the solid.
    pub fn reach(&self) -> Vec3 {
        let reach = self.bounds.low.abs().sup(&self.bounds.high.abs());
        if self.dimension == 2 { reach.xy().push(0.0) } else { reach }
    }

    /// About how many faces its primitives have, hidden ones too.
    pub fn faces(&self) -> usize {
        let of_meshes: usize = self.skins.iter().map(|skin| skin.mesh.faces().len()).sum();
        self.literals.iter().filter(|literal| literal.is_face).count().max(of_meshes)
    }

    /// Whether some faces of polyhedra have no literals.
    pub fn has_bare_faces(&self) -> bool {
        self.skins.iter().any(|skin| !skin.stretches.is_empty())
    }

    /// Whether a point of the model is inside.
    pub fn contains(&self, point: &Vec3) -> bool {
        let point = point - self.origin;
        let point = if self.dimension == 2 { point.xy().push(0.0) } else { point };
        self.root.is_some_and(|root| self.holds(root, &point, &|skin| skin.contains(&point)))
    }

    /// At a point of a bare face: 1 if the solid is only inside its polyhedron, -1 if only outside, and otherwise 0.
    pub fn jump_across(&self, own: &Skin, point: &Vec3) -> i32 {
        let side = |is_inside: bool| {
            let state = |skin: &Skin| if std::ptr::eq(skin, own) { is_inside } else { skin.contains(point) };
            i32::from(self.root.is_some_and(|root| self.holds(root, point, &state)))
        };
        side(true) - side(false)
    }

    /// Whether the bare faces of a stretch are part of the boundary.
    pub fn shows(&self, skin: &Skin, stretch: &super::Stretch) -> bool {
        let centre = |triangle: u32| skin.corners(triangle).iter().sum::<Vec3>() / 3.0;
        skin.bare(stretch).next().is_some_and(|first| self.jump_across(skin, &centre(first)) != 0)
    }

    fn holds(&self, gate: usize, point: &Vec3, is_inside: &dyn Fn(&Skin) -> bool) -> bool {
        let ((gate, bounds), holds) = (&self.gates[gate], |gate: usize| self.holds(gate, point, is_inside));
        bounds.contains(point)
            && match gate {
                Gate::Literal(literal) => {
                    let literal = &self.literals[*literal];
                    (self.sheets[literal.sheet].locus.value(point) > 0.0) != literal.is_flipped
                }
                Gate::Outline(number) => self.outlines[*number].contains(point),
                Gate::Skin(number) => is_inside(&self.skins[*number]),
                Gate::Implicit(number) => self.implicits[*number].contains(point),
                Gate::Not(gate) => !holds(*gate),
                Gate::All(gates) => gates.iter().all(|&gate| holds(gate)),
                Gate::Any(gates, hierarchy) => hierarchy.any(&Bounds::around([*point]), |rank| holds(gates[rank])),
            }
    }

    /// Gives every literal its equation. The solid's tape must be recording.
    pub fn write_equations(&mut self) {
        let inverses: Vec<Frame> = self.frames.iter().map(Frame::inverse).collect();
        let equation = |literal: &Literal| {
            Arc::new(Program::of(|point| [literal.surface.field(inverses[literal.primitive].apply(point))]))
        };
        self.equations = self.literals.iter().map(equation).collect();
    }

    /// Every number that places a surface.
    pub fn numbers(&self) -> impl Iterator<Item = Real> {
        let sizes = self.literals.iter().flat_map(|literal| literal.surface.sizes());
        sizes
            .chain(self.skins.iter().flat_map(|skin| skin.mesh.points.as_flattened()).copied())
            .chain(self.frames.iter().flat_map(Frame::numbers))
            .chain(self.implicits.iter().flat_map(Placed::numbers))
            .chain(self.equations.iter().flat_map(|equation| equation.numbers()).copied())
            .chain(self.collapsed.iter().chain(&self.budding).copied())
    }
}
