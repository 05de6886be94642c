//! A rectangle of a face across which every other surface takes a simple course.

use std::cell::OnceCell;

use shapegrad_primitives::implicit::{Leaf, Machine};
use shapegrad_primitives::{Form, Rect, Vec3};

use super::course::{Course, Samples};
use super::cover::Cover;
use super::equation::Equation;
use super::face::{Face, Spot};
use super::regions::{Region, Span};
use super::strands::Strands;
use super::surroundings::{Surroundings, are_companions};
use super::ties::Tie;
use crate::boundary::OFF_CENTRE;
use crate::solid::{Motions, Scene};

/// A function's noise is this many times the sum of its roundings, which also covers those of the point.
const NOISE: f64 = 8.0;

/// Tells surfaces apart, and puts them in the order in which they claim a face that they share: sheets first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Key {
    Sheet(usize),
    /// An implicit primitive, and the identity of one of its programs.
    Function(usize, u64),
}

/// The surfaces that were seen to differ from a face, each with the sign that it mostly had. One that touches the face to a
/// high order seems to lie on a small enough part of it, but does not.
pub(super) type Leanings = Vec<(Key, bool)>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum State {
    /// It is the face, or lies on it.
    Flush,
    Cuts,
    /// The face is inside it, or outside, but for points where they touch.
    Keeps(bool),
    /// It makes no difference where the face is boundary.
    Apart,
}

pub(super) struct Surface {
    pub key: Key,
    pub state: State,
    /// Values this small count as zero.
    pub noise: f64,
    /// One of its members.
    pub member: usize,
}

/// A literal, or a function of an implicit primitive.
pub(crate) struct Member {
    pub(super) surface: usize,
    pub(super) literal: Option<usize>,
    pub(super) leaf: Option<Leaf>,
    pub(super) is_face: bool,
    /// The index of its label.
    pub primitive: usize,
    equation: OnceCell<Equation>,
}

/// A function on the face whose zeros may bound regions.
pub(super) enum Cutter {
    Surface(usize),
    /// For a graph: a surface on which a local coordinate has a value. The sign makes it positive inside.
    Wall {
        surface: usize,
        axis: usize,
        at: f64,
        sign: f64,
    },
    /// For a graph: the bottom or the top of its box.
    Lid(usize),
    Tie(Box<Tie>),
}

impl Cutter {
    pub fn surface(&self) -> Option<usize> {
        if let Self::Surface(surface) | Self::Wall { surface, .. } = *self { Some(surface) } else { None }
    }
}

/// A cutter with its zeros.
pub(super) struct Cut {
    pub cutter: Cutter,
    pub noise: f64,
    pub zeros: Strands,
}

pub(crate) struct Plot<'a> {
    pub scene: &'a Scene,
    pub(super) face: Face<'a>,
    pub(super) around: &'a Surroundings,
    /// In the plot's own coordinates, which may be the face's in the other order.
    pub(super) rect: Rect,
    is_swapped: bool,
    /// The face's own is the first, unless it is a slice.
    pub(super) surfaces: Vec<Surface>,
    pub members: Vec<Member>,
    pub(super) cuts: Vec<Cut>,
    /// Each surface that touches the face, with a point where it does.
    pub(super) touches: Vec<(usize, Vec3)>,
    pub(super) spans: Vec<Span>,
    pub regions: Vec<Region>,
    /// Whether so many surfaces share a region that it could not be classified.
    pub(super) is_crowded: bool,
}

/// How long the two sides of a rectangle count as, when it has to be halved.
type Lengths = [f64; 2];

/// A cutter that may cross the face, with its noise and its samples.
type Pending = (Cutter, f64, Samples);

fn swapped(rect: &Rect) -> Rect {
    Rect { u: rect.v, v: rect.u }
}

impl<'a> Plot<'a> {
    pub(super) fn new(
        Cover { scene, motions, .. }: Cover<'a>,
        (face, rect): (Face<'a>, Rect),
        around: &'a Surroundings,
        leanings: &mut Leanings,
    ) -> Result<Self, Lengths> {
        let (surfaces, members, cuts, touches, spans, regions) = Default::default();
        let (is_swapped, is_crowded) = (false, false);
        let mut plot = Self {
            scene,
            face,
            around,
            rect,
            is_swapped,
            surfaces,
            members,
            cuts,
            touches,
            spans,
            regions,
            is_crowded,
        };
        plot.enlist();
        if let Some(pending) = plot.survey(motions, leanings)? {
            plot.trace(pending)?;
            plot.find_regions();
        }
        Ok(plot)
    }

    pub(super) fn is_understood(&self) -> bool {
        !self.is_crowded
    }

    /// Whether it stands for a curve of a 2D solid, and nothing depends on its second coordinate.
    pub(super) fn is_prism(&self) -> bool {
        self.scene.dimension == 2 && !self.face.is_slice()
    }

    fn add(&mut self, key: Key, state: State, member: (Option<usize>, Option<Leaf>), primitive: usize) {
        let surface = self.surfaces.iter().position(|own| own.key == key).unwrap_or_else(|| {
            self.surfaces.push(Surface { key, state, noise: 0.0, member: self.members.len() });
            self.surfaces.len() - 1
        });
        let (literal, leaf) = member;
        let is_face = literal
            .map_or_else(|| leaf.as_ref().is_some_and(|leaf| leaf.is_face), |own| self.scene.literals[own].is_face);
        self.members.push(Member { surface, literal, leaf, is_face, primitive, equation: OnceCell::new() });
    }

    /// Lists the surfaces and their members.
    fn enlist(&mut self) {
        let (scene, around) = (self.scene, self.around);
        let own = match self.face {
            Face::Chart { sheet, .. } => sheet.map(Key::Sheet),
            Face::Graph(graph) => Some(Key::Function(graph.implicit, graph.leaf.program.identity())),
        };
        self.surfaces.extend(own.map(|key| Surface { key, state: State::Flush, noise: 0.0, member: 0 }));
        let sheets: Vec<usize> = around.sheets(scene).collect();
        let mut literals: Vec<usize> =
            around.formula.literals(scene).filter(|&l| sheets.contains(&scene.literals[l].sheet)).collect();
        literals.sort_unstable();
        literals.dedup();
        for literal in literals {
            let own = &scene.literals[literal];
            self.add(Key::Sheet(own.sheet), State::Cuts, (Some(literal), None), own.primitive);
        }
        for local in around.live() {
            for leaf in local.logic.leaves() {
                let identity = leaf.program.identity();
                let is_apart = matches!(own, Some(Key::Function(implicit, face)) if implicit == local.implicit && !are_companions(&local.logic, face, identity));
                let (key, state) =
                    (Key::Function(local.implicit, identity), if is_apart { State::Apart } else { State::Cuts });
                self.add(key, state, (None, Some(leaf)), scene.implicits[local.implicit].primitive);
            }
        }
        if let Some(member) = self.members.iter().position(|member| member.surface == 0) {
            self.surfaces[0].member = member;
        }
    }

    /// A member's function. That of a graph's own is left at the last point of the face that was found.
    pub fn equation(&self, member: usize) -> &Equation {
        let Member { surface, literal, leaf, equation, .. } = &self.members[member];
        match (self.face, self.surfaces[*surface].key, leaf) {
            (Face::Graph(graph), ..) if *surface == 0 => &graph.equation,
            (_, Key::Function(implicit, _), Some(leaf)) => {
                equation.get_or_init(|| Equation::new(Some(&self.scene.implicits[implicit].inverse), &leaf.program))
            }
            _ => equation.get_or_init(|| Equation::new(None, &self.scene.equations[literal.unwrap_or_default()])),
        }
    }

    /// Whether a member is the function of a graph, and so has had its gradient taken at every spot.
    pub fn is_graph(&self, member: usize) -> bool {
        matches!(self.face, Face::Graph(_)) && self.members[member].surface == 0
    }

    /// The value of a surface at a point, positive inside.
    #[inline]
    pub(super) fn value(&self, surface: usize, point: &Vec3) -> f64 {
        match self.surfaces[surface] {
            Surface { key: Key::Sheet(sheet), .. } => self.scene.sheets[sheet].locus.value(point),
            Surface { member, .. } => self.equation(member).value(point),
        }
    }

    pub(super) fn gradient(&self, surface: usize, point: &Vec3) -> Vec3 {
        match self.surfaces[surface] {
            Surface { key: Key::Sheet(sheet), .. } => self.scene.sheets[sheet].locus.gradient(point),
            Surface { member, .. } => self.equation(member).gradient(point),
        }
    }

    /// The sum of the face's principal curvatures.
    pub fn curvature(&self, spot: &Spot) -> f64 {
        match self.face {
            Face::Chart { locus, .. } if locus.form == Form::Plane => 0.0,
            Face::Chart { locus, .. } => locus.curvature(&spot.point),
            Face::Graph(graph) => graph.equation.curvature(&spot.point, &spot.normal, self.scene.dimension),
        }
    }

    #[inline]
    fn unswapped(&self, [u, v]: [f64; 2]) -> [f64; 2] {
        if self.is_swapped { [v, u] } else { [u, v] }
    }

    #[inline]
    pub(super) fn spot(&self, at: [f64; 2]) -> Spot {
        let mut spot = self.face.spot(self.unswapped(at));
        spot.tangents.swap(0, usize::from(self.is_swapped));
        spot
    }

    #[inline]
    pub(super) fn cut_value(&self, cutter: &Cutter, at: [f64; 2]) -> f64 {
        let at = self.unswapped(at);
        match (cutter, self.face) {
            (&Cutter::Lid(side), Face::Graph(graph)) => graph.above(at, graph.range()[side]) * [1.0, -1.0][side],
            (&Cutter::Wall { axis, at: level, sign, .. }, Face::Graph(graph)) => match axis == graph.axes[2] {
                true => sign * graph.above(at, level),
                false => sign * (graph.local(at, 0.0)[axis] - level),
            },
            (Cutter::Tie(tie), _) => tie.value(&self.face.spot(at)),
            _ => self.value(cutter.surface().unwrap_or_default(), &self.face.point(at)),
        }
    }

    /// The cutter that stands for a surface, and its noise.
    fn cutter(&self, surface: usize, middle: &Spot) -> (Cutter, f64) {
        let noise = self.surfaces[surface].noise;
        if let (Key::Sheet(sheet), Face::Graph(graph)) = (self.surfaces[surface].key, self.face)
            && let locus = &self.scene.sheets[sheet].locus
            && let Some((axis, at)) = graph.placed.wall(locus).filter(|_| locus.form == Form::Plane)
        {
            let slope = locus
                .gradient(&middle.point)
                .dot(&graph.placed.direction(&graph.bounds.centre(), &Vec3::ith(axis, 1.0)));
            let noise = if axis == graph.axes[2] {
                self.surfaces[0].noise.max(noise * middle.steepness)
            } else {
                noise / slope.abs()
            };
            return (Cutter::Wall { surface, axis, at, sign: slope.signum() }, noise);
        }
        (Cutter::Surface(surface), noise)
    }

    /// Sets the noise of every surface. That of the face's own moves its points, and so adds to the others'.
    fn gauge_noise(&mut self, middle: &Spot) {
        let mut slack = self.scene.least_slack();
        for index in 0..self.surfaces.len() {
            let (own, steepness) = match self.surfaces[index] {
                Surface { key: Key::Sheet(sheet), .. } => (self.scene.sheets[sheet].slack, 1.0),
                Surface { member, .. } => {
                    let steepness = self.equation(member).gradient(&middle.point).norm();
                    (NOISE * self.equation(member).rounding(), steepness)
                }
            };
            self.surfaces[index].noise = own.max(slack * steepness);
            if self.surfaces[index].state == State::Flush {
                slack = self.surfaces[index].noise / steepness;
            }
        }
    }

    /// Whether interval arithmetic shows that samples of a surface miss nothing: it is a height over some plane.
    fn check_tameness(&self, surface: usize) -> Result<(), Lengths> {
        let (Key::Function(implicit, _), Some(leaf)) =
            (self.surfaces[surface].key, &self.members[self.surfaces[surface].member].leaf)
        else {
            return Ok(());
        };
        let known = self.around.local(implicit).map(|local| Machine::new(&leaf.program).enclose(&local.bounds));
        match known.is_some_and(|known| !known.may_spike && known.gradient.iter().any(|slope| slope.least() > 0.0)) {
            true => Ok(()),
            false => Err(self.face.local_lengths(&self.scene.implicits[implicit], &self.rect)),
        }
    }

    fn sample(&self, cutter: &Cutter, noise: f64) -> Samples {
        Samples::new(&self.rect, noise, self.is_prism(), |at| self.cut_value(cutter, at))
    }

    /// Settles the surfaces that do not cross the face, and returns the cutters that may, unless the face is not here at all.
    fn survey(&mut self, motions: Option<&Motions>, leanings: &mut Leanings) -> Result<Option<Vec<Pending>>, Lengths> {
        let (middle, mut pending) = (self.face.spot(self.rect.at([OFF_CENTRE; 2])), Vec::new());
        self.gauge_noise(&middle);
        for side in (0..2).filter(|_| matches!(self.face, Face::Graph(_))) {
            let (lid, noise) = (Cutter::Lid(side), self.surfaces[0].noise / NOISE);
            let samples = self.sample(&lid, noise);
            match samples.sign() {
                Some(false) => return Ok(None),
                Some(true) => {}
                None => pending.push((lid, noise, samples)),
            }
        }
        // A divider that is zero all over the face keeps nothing apart, so it is looked at first.
        let mut order: Vec<usize> = (0..self.surfaces.len()).collect();
        order.sort_by_key(|&surface| self.surfaces[surface].state == State::Apart);
        for surface in order {
            let is_tied = |own: &Surface| {
                own.state == State::Flush && !self.members[own.member].is_face && own.key > Key::Sheet(usize::MAX)
            };
            let is_whole = matches!(self.face, Face::Graph(graph) if graph.is_whole());
            match self.surfaces[surface].state {
                State::Cuts => {}
                State::Apart if is_whole && self.surfaces.iter().any(is_tied) => {}
                _ => continue,
            }
            let (key, (cutter, noise)) = (self.surfaces[surface].key, self.cutter(surface, &middle));
            let (samples, leaning) = (self.sample(&cutter, noise), leanings.iter().position(|own| own.0 == key));
            if samples.vanish() {
                self.surfaces[surface].state = leaning.map_or(State::Flush, |index| State::Keeps(leanings[index].1));
                continue;
            }
            leanings.retain(|own| own.0 != key);
            leanings.push((key, samples.leaning().0));
            self.check_tameness(surface)?;
            self.surfaces[surface].state =
                self.kept_sign(surface, (&cutter, noise), &samples).map_or(State::Cuts, State::Keeps);
            pending.extend((self.surfaces[surface].state == State::Cuts).then_some((cutter, noise, samples)));
        }
        for (tie, noise) in motions.map(|motions| self.ties(motions)).unwrap_or_default() {
            let tie = Cutter::Tie(tie.into());
            let samples = self.sample(&tie, noise);
            pending.extend((samples.sign().is_none() && !samples.leaning().1).then_some((tie, noise, samples)));
        }
        Ok(Some(pending))
    }

    /// The side of a surface that the face stays on. Where the two touch, that is noted.
    fn kept_sign(&mut self, surface: usize, (cutter, noise): (&Cutter, f64), samples: &Samples) -> Option<bool> {
        if let Some(sign) = samples.sign() {
            return Some(sign);
        }
        let (axis, course) = [1, 0].into_iter().find_map(|axis| Some((axis, samples.touching_course(axis)?)))?;
        let order = |[u, v]: [f64; 2]| if axis == 1 { [u, v] } else { [v, u] };
        let rect = if axis == 1 { self.rect } else { swapped(&self.rect) };
        let zeros = Some(Strands::trace(&|at| self.cut_value(cutter, order(at)), &rect, course, noise))
            .filter(Strands::is_empty)?;
        self.touches.extend(zeros.touches.iter().map(|&at| (surface, self.face.point(order(at)))));
        Some(samples.leaning().0)
    }

    /// Chooses the order of the coordinates, and follows each cutter.
    fn trace(&mut self, pending: Vec<Pending>) -> Result<(), Lengths> {
        let courses = |axis: usize| {
            let all = pending.iter().map(|(_, _, samples)| samples.course(axis).filter(|_| samples.are_finite()));
            all.collect::<Option<Vec<(Course, f64)>>>()
        };
        let ease = |courses: &[(Course, f64)]| courses.iter().fold(1.0, |least: f64, course| least.min(course.1));
        let options = [0, 1].into_iter().skip(self.is_prism().into()).filter_map(|axis| Some((axis, courses(axis)?)));
        let Some((axis, courses)) = options.max_by(|a, b| ease(&a.1).total_cmp(&ease(&b.1))) else {
            let unruly =
                pending.iter().filter(|(_, _, samples)| samples.course(0).is_none() && samples.course(1).is_none());
            let variations = unruly.filter(|own| own.2.are_finite()).map(|own| own.2.variations()).next();
            return Err(variations.unwrap_or_else(|| self.face.lengths(&self.rect, |point| point)));
        };
        if axis == 0 {
            (self.is_swapped, self.rect) = (true, swapped(&self.rect));
        }
        for ((cutter, noise, samples), (course, _)) in pending.into_iter().zip(courses) {
            let zeros = Strands::trace(&|at| self.cut_value(&cutter, at), &self.rect, course, noise);
            if let Some(surface) = cutter.surface() {
                let touches: Vec<_> =
                    zeros.touches.iter().map(|&at| (surface, self.face.point(self.unswapped(at)))).collect();
                self.touches.extend(touches);
                if zeros.is_empty() {
                    self.surfaces[surface].state = State::Keeps(samples.leaning().0);
                }
            }
            self.cuts.push(Cut { cutter, noise, zeros });
        }
        Ok(())
    }
}
