//! The syntax tree of a whole program.
//!
//! Nodes live in flat lists and refer to each other by index, so the tree is compact, is shared freely between
//! threads, and is dropped without recursion however deep it is.

use std::ops::Index;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Symbol, Symbols};
use crate::source::{Diagnostic, Source, Span};

/// Declares the index type of one of the program's lists.
macro_rules! node_index {
    ($id:ident, $list:ident, $node:ty) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub struct $id(pub u32);

        impl Index<$id> for Program {
            type Output = $node;

            fn index(&self, id: $id) -> &$node {
                &self.$list[id.0 as usize]
            }
        }
    };
}

node_index!(FileId, files, File);
node_index!(UnitId, units, Unit);
node_index!(BlockId, blocks, Block);
node_index!(ExprId, expressions, Expr);
node_index!(FunctionId, functions, Function);
node_index!(ModuleId, modules, Module);

/// A model with everything that it includes and uses.
#[derive(Debug, Default)]
pub struct Program {
    pub files: Vec<File>,
    /// The model itself, then each file that is `use`d.
    pub units: Vec<Unit>,
    pub blocks: Vec<Block>,
    pub expressions: Vec<Expr>,
    pub functions: Vec<Function>,
    pub modules: Vec<Module>,
    pub symbols: Symbols,
    /// How many strings and constant vectors there are. An evaluation builds each of them once.
    pub constants: u32,
    /// The names that overrides assign.
    pub defined: Vec<Symbol>,
    /// The model's own expressions that overrides have replaced.
    pub replaced: FxHashMap<Symbol, ExprId>,
    /// The overrides of single elements, as `size[0]=50`, each with its indices.
    pub defined_elements: Vec<(Binding, Vec<usize>)>,
    /// The values of assignments that name no variable but `PI`.
    pub self_contained: FxHashSet<ExprId>,
    /// The names of the definitions in libraries that nothing calls, which were not parsed.
    pub uncalled: Vec<Symbol>,
    pub warnings: Vec<Diagnostic>,
    /// The first `include` or `use` whose file was not found.
    pub missing: Option<(Place, String)>,
    /// Whether any file uses `shapegrad.scad`, which is built in.
    pub has_library: bool,
    /// The font files that `use` names.
    pub fonts: Vec<std::path::PathBuf>,
}

impl FileId {
    pub const MODEL: Self = Self(0);
}

impl UnitId {
    pub const MODEL: Self = Self(0);
}

impl Program {
    pub fn name(&self, symbol: Symbol) -> &str {
        self.symbols.text(symbol)
    }

    pub fn diagnostic(&self, place: Place, message: impl Into<String>) -> Diagnostic {
        Diagnostic::at(&self[place.file].source, place.span, message)
    }

    /// A place as `arm.scad:12`.
    pub fn file_and_line(&self, place: Place) -> String {
        let source = &self[place.file].source;
        let name = source.path().file_name().unwrap_or_default().to_string_lossy();
        format!("{name}:{}", source.line_number(place.span.start()))
    }
}

#[derive(Debug)]
pub struct File {
    pub source: Arc<Source>,
    pub origin: Origin,
    /// The model or the used file whose text it first became part of. Its imports are sought beside that one.
    pub host: FileId,
}

/// Whose text a file is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// The model, or a file found from its folder.
    Model,
    /// A file found through the library paths.
    Library,
    /// An override.
    Define,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub file: FileId,
    pub span: Span,
}

impl Place {
    /// From here to the end of `last`, unless an `include` lies between.
    pub fn to(self, last: Self) -> Self {
        if self.file == last.file { Self { span: self.span.to(last.span), ..self } } else { self }
    }
}

/// A file and its inclusions: one top-level scope.
#[derive(Debug)]
pub struct Unit {
    pub body: BlockId,
    /// The position of each variable among the assignments of the body.
    pub slots: FxHashMap<Symbol, usize>,
    /// The files that it uses, the last first: where two define the same name, that one wins.
    pub uses: Vec<UnitId>,
}

/// The statements of one scope, by kind. A name that is assigned twice has the first position and the last value.
#[derive(Debug, Default)]
pub struct Block {
    pub assignments: Vec<Binding>,
    pub instances: Vec<Instance>,
    pub functions: FxHashMap<Symbol, FunctionId>,
    pub modules: FxHashMap<Symbol, ModuleId>,
}

impl BlockId {
    /// The block with nothing in it, shared by all calls that have no children.
    pub const EMPTY: Self = Self(0);
}

/// `name = value`, as a statement or in `let` or `for`.
#[derive(Clone, Copy, Debug)]
pub struct Binding {
    pub name: Symbol,
    pub value: ExprId,
}

#[derive(Clone, Copy, Debug)]
pub struct Argument {
    pub name: Option<Symbol>,
    pub value: ExprId,
}

#[derive(Clone, Copy, Debug)]
pub struct Formal {
    pub name: Symbol,
    pub default: Option<ExprId>,
}

#[derive(Debug)]
pub struct Function {
    pub formals: Box<[Formal]>,
    pub body: ExprId,
}

#[derive(Debug)]
pub struct Module {
    pub formals: Box<[Formal]>,
    pub body: BlockId,
}

/// A statement that may draw: a call of a module, or an `if`.
#[derive(Debug)]
pub struct Instance {
    pub kind: InstanceKind,
    pub children: BlockId,
    pub place: Place,
    /// Marked `!`: it alone is the result.
    pub root: bool,
    /// Marked `%`: it runs but is no part of the result.
    pub background: bool,
}

#[derive(Debug)]
pub enum InstanceKind {
    Call(Symbol, Box<[Argument]>),
    If(ExprId, Option<BlockId>),
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub place: Place,
}

#[derive(Debug)]
pub enum ExprKind {
    Undef,
    Bool(bool),
    Number(f64),
    /// A string and its number among the constants.
    Text(Box<str>, u32),
    Variable(Symbol),
    /// The elements, and the vector's number among the constants if they are all constant.
    Vector(Box<[ExprId]>, Option<u32>),
    Range(ExprId, Option<ExprId>, ExprId),
    Unary(Unary, ExprId),
    Binary(Binary, ExprId, ExprId),
    And(ExprId, ExprId),
    Or(ExprId, ExprId),
    Choice(ExprId, ExprId, ExprId),
    Index(ExprId, ExprId),
    Member(ExprId, Symbol),
    Call(ExprId, Box<[Argument]>),
    Function(FunctionId),
    Let(Box<[Binding]>, ExprId),
    Assert(Box<[Argument]>, Option<ExprId>),
    Echo(Box<[Argument]>, Option<ExprId>),
    /// An element of a vector that stands for any number of elements.
    Generator(Box<Generator>),
}

#[derive(Debug)]
pub enum Generator {
    For(Box<[Binding]>, ExprId),
    While { start: Box<[Binding]>, condition: ExprId, next: Box<[Binding]>, body: ExprId },
    If(ExprId, ExprId, Option<ExprId>),
    Let(Box<[Binding]>, ExprId),
    Each(ExprId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Negate,
    Not,
    Complement,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    Equal,
    Unequal,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    BitAnd,
    BitOr,
    ShiftLeft,
    ShiftRight,
}

impl Unary {
    pub fn sign(self) -> &'static str {
        match self {
            Self::Negate => "-",
            Self::Not => "!",
            Self::Complement => "~",
        }
    }
}

impl Binary {
    pub fn sign(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Remainder => "%",
            Self::Power => "^",
            Self::Equal => "==",
            Self::Unequal => "!=",
            Self::Less => "<",
            Self::LessOrEqual => "<=",
            Self::Greater => ">",
            Self::GreaterOrEqual => ">=",
            Self::BitAnd => "&",
            Self::BitOr => "|",
            Self::ShiftLeft => "<<",
            Self::ShiftRight => ">>",
        }
    }
}
