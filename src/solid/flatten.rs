//! Turns the tree of a solid into a [`Scene`].
//!
//! Transforms are multiplied down to the leaves. So are sweeps, because they commute with Boolean operations: the
//! extrusion of a difference is the difference of the extrusions, cut to length once at the top.

use std::sync::Arc;

use shapegrad_primitives::shape::{Face, Polygon, Primitive, Region};
use shapegrad_primitives::{Bounds, Frame, Locus, Mat3, Real, Surface, Vec3};

use super::approximation::Approximation;
use super::block::Block;
use super::hierarchy::Hierarchy;
use super::outline::Outline;
use super::placed::Placed;
use super::scene::{Gate, Label, Literal, Scene};
use super::sheets;
use super::skin::Skin;
use super::tree::{Boolean, Operation, Solid};

/// Boxes are padded by this share of the solid's size: far more than any slack, far less than any feature.
const MARGIN: f64 = 1e-9;
/// A map whose columns span less than this share of the volume that their lengths allow has flattened its solid.
const SINGULAR: f64 = 16.0 * f64::EPSILON;

/// A gate, or the constant that the formula has everywhere.
type Wire = Result<usize, bool>;

/// How a node of the tree reaches the scene.
#[derive(Clone, Copy)]
pub(super) struct Placement<'a> {
    /// The map from the node's coordinates; inside a revolution, from the revolution's.
    pub frame: &'a Frame,
    /// Inside a revolution, the map from the node's coordinates to the plane of radius and height.
    pub profile: Option<&'a Frame>,
    /// Inside an extrusion, its range of z.
    pub heights: Option<[f64; 2]>,
    /// Outside this box, the node makes no difference.
    pub clip: Bounds,
    name: Option<&'a Arc<str>>,
    tags: &'a [Arc<str>],
    approximation: Option<&'a Arc<Approximation>>,
}

impl Placement<'_> {
    /// A box of the node's coordinates in those of `frame`.
    fn swept(&self, bounds: &Bounds) -> Bounds {
        match (self.profile, self.heights) {
            (Some(profile), _) => {
                let (linear, shift) = profile.values();
                bounds.mapped(&linear, &shift).revolved()
            }
            (None, Some([low, high])) => bounds.with_range(2, low, high),
            (None, None) => *bounds,
        }
    }

    fn in_scene(&self, bounds: &Bounds, margin: f64) -> Bounds {
        let (linear, shift) = self.frame.values();
        self.swept(bounds).mapped(&linear, &shift).padded(margin).intersection(&self.clip)
    }
}

pub(super) struct Builder {
    pub scene: Scene,
    /// The surface of each literal.
    pub loci: Vec<Locus>,
}

impl Scene {
    /// The scene of a valid, bounded solid, in which every face has a literal. The solid's tape must be recording.
    pub fn new(solid: &Solid, dimension: usize) -> Self {
        Self::flatten(solid, dimension, false)
    }

    /// The same, except that faces of polyhedra are left bare where nothing cuts them.
    pub fn lean(solid: &Solid, dimension: usize) -> Self {
        Self::flatten(solid, dimension, true)
    }

    fn flatten(solid: &Solid, dimension: usize, is_lean: bool) -> Self {
        let whole = if solid.bounds().is_empty() { Bounds::new([0.0; 3], [0.0; 3]) } else { *solid.bounds() };
        let whole = if dimension == 2 { whole.with_range(2, 0.0, 0.0) } else { whole };
        let size = whole.half_size().norm();
        // A round origin is subtracted without error, which keeps the digits of a small part far from the model's own.
        let grid = |half: f64| (half.max(1e-6 * size).max(f64::MIN_POSITIVE).log2().floor() - 4.0).exp2();
        let origin = whole.centre().zip_map(&whole.half_size(), |x, half| x - x % grid(half));
        let bounds = Bounds { low: whole.low - origin, high: whole.high - origin };
        let heights = (dimension == 2).then_some([-0.5 * size, 0.5 * size]);
        let bounds = heights.map_or(bounds, |[low, high]| bounds.with_range(2, low, high));
        let margin = MARGIN * size + 1e3 * f64::EPSILON * origin.amax();
        let scene = Self {
            dimension,
            origin,
            remoteness: remoteness(solid, dimension),
            bounds,
            size,
            margin,
            gates: Vec::new(),
            root: None,
            outlines: Vec::new(),
            skins: Vec::new(),
            implicits: Vec::new(),
            equations: Vec::new(),
            frames: Vec::new(),
            literals: Vec::new(),
            sheets: Vec::new(),
            has_too_many_pairs: false,
            labels: Vec::new(),
            collapsed: Vec::new(),
            budding: Vec::new(),
        };
        let mut builder = Builder { scene, loci: Vec::new() };
        let frame = Frame::translation([0, 1, 2].map(|i| (-origin[i]).into()));
        let placement = Placement {
            frame: &frame,
            profile: None,
            heights,
            clip: bounds.padded(margin),
            name: None,
            tags: &[],
            approximation: None,
        };
        builder.scene.root = builder.solid(solid, placement).ok().filter(|_| size > 0.0);
        builder.dress(is_lean);
        sheets::identify(&mut builder.scene, builder.loci, is_lean);
        if !builder.scene.implicits.is_empty() {
            builder.scene.write_equations();
        }
        builder.scene
    }
}

/// Maps of the whole solid do not count, however far they carry it, since they round every primitive alike.
fn remoteness(mut solid: &Solid, dimension: usize) -> f64 {
    let mut linear = Mat3::identity();
    while let Operation::Transform(map, inner) = &solid.0.operation {
        (linear, solid) = (linear * map.values().0, inner);
    }
    let bounds = if dimension == 2 { solid.bounds().with_range(2, 0.0, 0.0) } else { *solid.bounds() };
    if bounds.is_finite(3) && !bounds.is_empty() { (linear.abs() * bounds.centre().abs()).amax() } else { 0.0 }
}

fn is_singular(linear: &Mat3) -> bool {
    let volume = |m: &Mat3| m.column_iter().map(|column| column.norm()).product::<f64>();
    linear.determinant().abs() <= SINGULAR * volume(linear).min(volume(&linear.transpose()))
}

impl Builder {
    fn solid(&mut self, solid: &Solid, outer: Placement<'_>) -> Wire {
        let name = solid.0.name.as_ref().or(outer.name);
        let marked = (!solid.0.marks.is_empty()).then(|| {
            Arc::new(Approximation::new(
                solid,
                outer.approximation.map(Arc::as_ref),
                name,
                (outer.frame, outer.profile),
            ))
        });
        let joined = (!solid.0.tags.is_empty()).then(|| [outer.tags, &solid.0.tags].concat());
        let tags = joined.as_deref().unwrap_or(outer.tags);
        let outer = Placement { approximation: marked.as_ref().or(outer.approximation), tags, ..outer };
        if let Operation::Transform(map, inner) = &solid.0.operation {
            return self.transformed(map, inner, Placement { name, ..outer });
        }
        let at = Placement { name, clip: outer.in_scene(solid.bounds(), self.scene.margin), ..outer };
        if at.clip.is_empty() {
            return Err(false);
        }
        match &solid.0.operation {
            Operation::Empty | Operation::Invalid(_) | Operation::Transform(..) => Err(false),
            Operation::Primitive(primitive) => self.primitive(primitive.as_ref(), at),
            Operation::Boolean(kind, operands) => {
                let mut wires: Vec<Wire> = operands.iter().map(|operand| self.solid(operand, at)).collect();
                if *kind == Boolean::Difference {
                    let removed = self.any(wires.split_off(1), at.clip);
                    wires.push(self.not(removed, at.clip));
                }
                if *kind == Boolean::Union { self.any(wires, at.clip) } else { self.all(wires, at.clip) }
            }
            Operation::Extrude { profile, height } => {
                let body = self.solid(profile, Placement { heights: Some([0.0, height.value()]), ..at });
                self.begin("extrusion", &at);
                let [bottom, top] = Face::ends(2, *height, *solid.bounds()).map(|face| self.literal(&face, true, &at));
                self.all(vec![bottom, top, body], at.clip)
            }
            Operation::Revolve { profile, degrees } => {
                let body = self.solid(profile, Placement { profile: Some(&Frame::identity()), ..at });
                let wedge = self.wedge(*degrees, solid.bounds(), &at);
                self.all(vec![wedge, body], at.clip)
            }
        }
    }

    fn transformed(&mut self, map: &Frame, solid: &Solid, at: Placement<'_>) -> Wire {
        if is_singular(&map.values().0) {
            self.scene.collapsed.extend(map.linear.iter().flatten());
            return Err(false);
        }
        match at.profile {
            Some(profile) => self.solid(solid, Placement { profile: Some(&profile.after(map)), ..at }),
            None => self.solid(solid, Placement { frame: &at.frame.after(map), ..at }),
        }
    }

    fn primitive(&mut self, primitive: &dyn Primitive, at: Placement<'_>) -> Wire {
        self.begin(primitive.name(), &at);
        self.scene.budding.extend(primitive.budding());
        match primitive.region() {
            Region::Within(faces) => {
                let wires = faces.iter().map(|face| self.literal(face, true, &at)).collect();
                self.all(wires, at.clip)
            }
            Region::Enclosed(polygon) => self.polygon(polygon, &at),
            Region::Bounded(mesh) => {
                self.scene.collapsed.extend(&mesh.collapsed);
                self.scene.skins.push(Skin::new(mesh, self.scene.labels.len() - 1, at.frame.values(), at.clip));
                Ok(self.gate(Gate::Skin(self.scene.skins.len() - 1), at.clip))
            }
            Region::Implicit(implicit) => {
                let placed = Placed::new(implicit, self.scene.labels.len() - 1, &at, self.scene.least_slack());
                self.scene.implicits.push(placed);
                Ok(self.gate(Gate::Implicit(self.scene.implicits.len() - 1), at.clip))
            }
            Region::Collapsed(size) => {
                self.scene.collapsed.push(size);
                Err(false)
            }
        }
    }

    fn polygon(&mut self, polygon: &Polygon, at: &Placement<'_>) -> Wire {
        let ((linear, shift), margin) = (at.frame.values(), self.scene.margin);
        let outline = Outline::new(polygon, at, |face, ends, is_face| {
            let index = self.scene.literals.len();
            self.literal(face, is_face, at).ok()?;
            if let (None, Some(heights)) = (at.profile, at.heights) {
                let corners = ends.into_iter().flat_map(|[x, y]| heights.map(|z| linear * Vec3::new(x, y, z) + shift));
                let (literal, normal) = (&mut self.scene.literals[index], self.loci[index].to_world.column(2).into());
                literal.block = Block::flat(corners, &normal, &linear.column(2).into(), margin);
                literal.bounds = literal.bounds.intersection(&literal.block.bounds());
            }
            Some(index)
        });
        self.scene.outlines.push(outline);
        Ok(self.gate(Gate::Outline(self.scene.outlines.len() - 1), at.clip))
    }

    /// The points whose angle about the z axis is between 0 and `degrees`.
    fn wedge(&mut self, degrees: Real, bounds: &Bounds, at: &Placement<'_>) -> Wire {
        if degrees.value() > 360.0 || (degrees.value() == 360.0 && degrees.is_constant()) {
            return Err(true);
        }
        if degrees.value() == 0.0 {
            self.scene.collapsed.push(degrees);
            return Err(false);
        }
        self.begin("revolution", at);
        let before = |angle: Real| Face { surface: Surface::before_angle(angle), bounds: *bounds };
        let first = Face { surface: Surface::axis_plane(1, Real::ZERO, true), bounds: *bounds };
        let (start, end) = (self.literal(&first, true, at), self.literal(&before(degrees), true, at));
        match degrees.value() {
            ..=135.0 => self.all(vec![start, end], at.clip),
            // Past a full turn, the two planes alone would open a gap on the far side of the axis.
            315.0.. => {
                let far = Face { surface: Surface::axis_plane(0, Real::ZERO, false), bounds: *bounds };
                let far = self.literal(&far, false, at);
                self.any(vec![start, end, far], at.clip)
            }
            225.0.. => self.any(vec![start, end], at.clip),
            // Near a half turn the two ends lie in one plane, and it takes a third to say which is which.
            _ => {
                let first_half = self.literal(&before(degrees * 0.5), false, at);
                let second_half = self.not(first_half, at.clip);
                let halves =
                    vec![self.all(vec![first_half, start], at.clip), self.all(vec![second_half, end], at.clip)];
                self.any(halves, at.clip)
            }
        }
    }

    /// Starts a primitive, to which the next literals belong.
    fn begin(&mut self, kind: &'static str, at: &Placement<'_>) {
        self.scene.labels.push(Label {
            kind,
            name: at.name.cloned(),
            tags: at.tags.into(),
            approximation: at.approximation.cloned(),
        });
        self.scene.frames.push(*at.frame);
    }

    fn literal(&mut self, face: &Face, is_face: bool, at: &Placement<'_>) -> Wire {
        let surface = at.profile.and_then(|profile| face.surface.revolved(profile)).unwrap_or(face.surface);
        let (linear, shift) = at.frame.values();
        let locus =
            Locus::place(&surface, &linear, &shift).inspect_err(|_| self.scene.budding.extend(surface.collapsed()))?;
        let (local, bounds) = (at.swept(&face.bounds), at.in_scene(&face.bounds, self.scene.margin));
        let block = if local.is_finite(3) && !local.is_empty() {
            Block::around(&local, &linear, &shift, self.scene.margin)
        } else {
            Block::of(&at.clip)
        };
        let primitive = self.scene.labels.len() - 1;
        self.scene.literals.push(Literal { surface, primitive, bounds, block, is_face, sheet: 0, is_flipped: false });
        self.loci.push(locus);
        Ok(self.gate(Gate::Literal(self.scene.literals.len() - 1), at.clip))
    }

    fn gate(&mut self, gate: Gate, bounds: Bounds) -> usize {
        self.scene.gates.push((gate, bounds));
        self.scene.gates.len() - 1
    }

    fn not(&mut self, wire: Wire, clip: Bounds) -> Wire {
        wire.map(|gate| self.gate(Gate::Not(gate), clip)).map_err(|constant| !constant)
    }

    fn all(&mut self, wires: Vec<Wire>, clip: Bounds) -> Wire {
        let gates = Self::operands(wires, false)?;
        Ok(if let [gate] = gates[..] { gate } else { self.gate(Gate::All(gates), clip) })
    }

    fn any(&mut self, wires: Vec<Wire>, clip: Bounds) -> Wire {
        let gates = Self::operands(wires, true)?;
        if let [gate] = gates[..] {
            return Ok(gate);
        }
        let hierarchy = Hierarchy::new(gates.iter().map(|&gate| self.scene.gates[gate].1));
        Ok(self.gate(Gate::Any(gates, hierarchy), clip))
    }

    /// The operands that are not constant, unless one has the value that `settles` the whole, or none is left.
    fn operands(wires: Vec<Wire>, settles: bool) -> Result<Vec<usize>, bool> {
        if wires.contains(&Err(settles)) {
            return Err(settles);
        }
        let gates: Vec<usize> = wires.into_iter().flatten().collect();
        if gates.is_empty() { Err(!settles) } else { Ok(gates) }
    }
}
