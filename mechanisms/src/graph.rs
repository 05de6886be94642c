//! Terms with each common part held once, and their symbolic derivatives.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::program::{Op, Program, Source};
use crate::term::{Kind, Term};

/// A vertex's number. Its operands have lower ones.
pub(crate) type Id = u32;

const ZERO: Id = 0;
const ONE: Id = 1;

enum Vertex {
    Constant(f64),
    /// A term that has no operands, differentiated so often by time.
    Leaf(Term, usize),
    Step(Op, [Id; 2]),
}

#[derive(PartialEq, Eq, Hash)]
enum Key {
    Constant(u64),
    Leaf(usize, usize),
    Step(Op, [Id; 2]),
}

/// What a derivative is taken by: time, or one leaf.
type Variable = Option<Id>;

/// The terms that are brought in must outlive it, since it knows them by their addresses.
pub(crate) struct Graph<'a> {
    vertices: Vec<Vertex>,
    /// 1 for a vertex that depends on unknowns, 2 on their rates, 3 on their accelerations, and otherwise 0.
    levels: Vec<u8>,
    known: FxHashMap<Key, Id>,
    imported: FxHashMap<usize, Id>,
    derivatives: FxHashMap<(Id, Variable), Id>,
    terms: std::marker::PhantomData<&'a Term>,
}

impl<'a> Graph<'a> {
    pub fn new() -> Self {
        let (vertices, levels, known, imported, derivatives, terms) = Default::default();
        let mut graph = Self { vertices, levels, known, imported, derivatives, terms };
        assert_eq!([0.0, 1.0].map(|value| graph.constant(value)), [ZERO, ONE]);
        graph
    }

    pub fn len(&self) -> usize {
        self.vertices.len()
    }

    fn intern(&mut self, key: Key, vertex: Vertex, level: u8) -> Id {
        *self.known.entry(key).or_insert_with(|| {
            self.vertices.push(vertex);
            self.levels.push(level);
            self.vertices.len() as Id - 1
        })
    }

    fn constant(&mut self, value: f64) -> Id {
        self.intern(Key::Constant((value + 0.0).to_bits()), Vertex::Constant(value + 0.0), 0)
    }

    fn leaf(&mut self, term: &Term, order: usize) -> Id {
        let level = if matches!(term.0.kind, Kind::Unknown { .. }) { order as u8 + 1 } else { 0 };
        self.intern(Key::Leaf(term.identity(), order), Vertex::Leaf(term.clone(), order), level)
    }

    fn step(&mut self, op: Op, a: Id, b: Id) -> Id {
        if let (Vertex::Constant(a), Vertex::Constant(b)) = (&self.vertices[a as usize], &self.vertices[b as usize]) {
            return self.constant(op.value(*a, *b));
        }
        match (op, a, b) {
            (Op::Mul | Op::Div, ZERO, _) | (Op::Mul, _, ZERO) => ZERO,
            (Op::Sub, ..) if a == b => ZERO,
            (Op::Add, ZERO, own) | (Op::Mul, ONE, own) => own,
            (Op::Add | Op::Sub, own, ZERO) | (Op::Mul | Op::Div, own, ONE) => own,
            _ => {
                let operands = if matches!(op, Op::Add | Op::Mul) { [a.min(b), a.max(b)] } else { [a, b] };
                let level = self.levels[a as usize].max(self.levels[b as usize]);
                self.intern(Key::Step(op, operands), Vertex::Step(op, operands), level)
            }
        }
    }

    pub fn import(&mut self, root: &'a Term) -> Id {
        let mut pending = vec![root];
        while let Some(&term) = pending.last() {
            let count = pending.len();
            pending.extend(term.0.operands.iter().filter(|own| !self.imported.contains_key(&own.identity())));
            if pending.len() > count {
                continue;
            }
            let [a, b] = [0, 1].map(|i| term.0.operands.get(i).map_or(ZERO, |own| self.imported[&own.identity()]));
            let id = match term.0.kind {
                Kind::Constant => self.constant(term.start()),
                Kind::Apply(op) => self.step(op, a, b),
                Kind::Rate => self.derivative(a, None),
                Kind::Partial => self.derivative(a, Some(b)),
                _ => self.leaf(term, 0),
            };
            self.imported.insert(term.identity(), id);
            pending.pop();
        }
        self.imported[&root.identity()]
    }

    /// The vertices that some roots are computed from, in order. The search stops at those that are not wanted.
    fn cone(&self, roots: &[Id], is_wanted: impl Fn(Id) -> bool) -> Vec<Id> {
        let (mut seen, mut pending, mut cone) = (FxHashSet::default(), roots.to_vec(), Vec::new());
        while let Some(id) = pending.pop() {
            if is_wanted(id) && seen.insert(id) {
                cone.push(id);
                if let Vertex::Step(_, operands) = self.vertices[id as usize] {
                    pending.extend(operands);
                }
            }
        }
        cone.sort_unstable();
        cone
    }

    /// `sum` plus `factor` times the derivative of a step by one of its operands.
    fn chain(&mut self, sum: Id, factor: Id, id: Id, operand: usize) -> Id {
        let Vertex::Step(op, [a, b]) = self.vertices[id as usize] else { return sum };
        let (sign, times, over) = match (op, operand) {
            _ if factor == ZERO => return sum,
            (Op::Add, _) | (Op::Sub, 0) => (Op::Add, ONE, ONE),
            (Op::Sub, _) => (Op::Sub, ONE, ONE),
            (Op::Mul, _) => (Op::Add, [b, a][operand], ONE),
            (Op::Div, 0) => (Op::Add, ONE, b),
            (Op::Div, _) => (Op::Sub, id, b),
            (Op::Atan2, _) => {
                let [first, second] = [a, b].map(|own| self.step(Op::Mul, own, own));
                ([Op::Add, Op::Sub][operand], [b, a][operand], self.step(Op::Add, first, second))
            }
            (_, 1) => return sum,
            (Op::Sqrt, _) => (Op::Add, ONE, self.step(Op::Add, id, id)),
            (Op::Sin, _) => (Op::Add, self.step(Op::Cos, a, a), ONE),
            (Op::Cos, _) => (Op::Sub, self.step(Op::Sin, a, a), ONE),
            (Op::Exp, _) => (Op::Add, id, ONE),
            (Op::Ln, _) => (Op::Add, ONE, a),
        };
        let product = self.step(Op::Mul, factor, times);
        let term = self.step(Op::Div, product, over);
        self.step(sign, sum, term)
    }

    /// By forward differentiation.
    fn derivative(&mut self, root: Id, by: Variable) -> Id {
        for id in self.cone(&[root], |id| !self.derivatives.contains_key(&(id, by))) {
            let derivative = match &self.vertices[id as usize] {
                &Vertex::Step(_, operands) => {
                    (0..2).fold(ZERO, |sum, i| self.chain(sum, self.derivatives[&(operands[i], by)], id, i))
                }
                Vertex::Leaf(term, order) if by.is_none() => match term.0.kind {
                    Kind::Unknown { .. } => self.leaf(&term.clone(), order + 1),
                    Kind::Clock => ONE,
                    _ => ZERO,
                },
                _ if by == Some(id) => ONE,
                _ => ZERO,
            };
            self.derivatives.insert((id, by), derivative);
        }
        self.derivatives[&(root, by)]
    }

    /// By reverse differentiation, the derivative by each unknown that has one. With an `order` of 2 it is by their accelerations.
    pub fn gradient(&mut self, root: Id, order: usize) -> Vec<(Term, Id)> {
        let is_live = |graph: &Self, id: Id| usize::from(graph.levels[id as usize]) > order;
        let (mut adjoints, mut gradient) = (FxHashMap::from_iter([(root, ONE)]), Vec::new());
        for id in self.cone(&[root], |id| is_live(self, id)).into_iter().rev() {
            let Some(adjoint) = adjoints.remove(&id).filter(|&own| own != ZERO) else { continue };
            match &self.vertices[id as usize] {
                Vertex::Leaf(term, _) => gradient.push((term.clone(), adjoint)),
                &Vertex::Step(_, operands) => {
                    for (i, operand) in operands.into_iter().enumerate() {
                        if is_live(self, operand) {
                            let sum = self.chain(adjoints.get(&operand).copied().unwrap_or(ZERO), adjoint, id, i);
                            adjoints.insert(operand, sum);
                        }
                    }
                }
                Vertex::Constant(_) => {}
            }
        }
        gradient
    }

    /// `source` places each leaf, given how often it is differentiated by time.
    pub fn program(&self, outputs: &[Id], source: impl Fn(&Term, usize) -> Source) -> Program {
        let (steps, leaves): (Vec<Id>, Vec<Id>) = self
            .cone(outputs, |_| true)
            .into_iter()
            .partition(|&id| matches!(self.vertices[id as usize], Vertex::Step(..)));
        let mut slots = vec![0; self.vertices.len()];
        leaves.iter().chain(&steps).zip(0..).for_each(|(&id, slot)| slots[id as usize] = slot);
        let mut program = Program {
            sources: Vec::new(),
            steps: Vec::new(),
            outputs: outputs.iter().map(|&id| slots[id as usize]).collect(),
        };
        for id in leaves.into_iter().chain(steps) {
            match &self.vertices[id as usize] {
                &Vertex::Constant(value) => program.sources.push(Source::Own(value.into())),
                Vertex::Leaf(term, order) => program.sources.push(source(term, *order)),
                &Vertex::Step(op, operands) => program.steps.push((op, operands.map(|own| slots[own as usize]))),
            }
        }
        program
    }
}
