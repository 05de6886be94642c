//! 3MF: a ZIP archive of XML parts.
//!
//! A part lists objects, each a mesh or an assembly of placed components, which may lie in other parts. The build list
//! of the root part places the objects that are to be made. OpenSCAD ignores all that, and the unit too, and takes the
//! union of the root part's meshes.

use std::io::Read;
use std::rc::Rc;

use flate2::bufread::DeflateDecoder;
use rawzip::{CompressionMethod, ZipArchive, ZipArchiveEntryWayfinder, ZipSliceArchive};
use rustc_hash::FxHashMap;

use super::mesh::Mesh;
use super::words::LARGEST_NUMBER;
use super::xml::{Tag, each_tag};
use super::{Imported, Reader};
use crate::source::{Diagnostic, Source, Span};

const USUAL_ROOT: &str = "3d/3dmodel.model";

/// Millimetres in each unit.
const UNITS: [(&str, f64); 6] =
    [("micron", 1e-3), ("millimeter", 1.0), ("centimeter", 10.0), ("inch", 25.4), ("foot", 304.8), ("meter", 1e3)];

/// The images of the three axes, and then that of the origin.
type Matrix = [[f64; 3]; 4];

const IDENTITY: Matrix = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.0; 3]];

/// A component, or an item of the build list.
struct Reference {
    part: Option<String>,
    id: usize,
    matrix: Matrix,
    span: Span,
}

#[derive(Default)]
struct Object {
    mesh: Mesh,
    components: Vec<Reference>,
    /// Whether it is a support or the like, and so no part of the product.
    is_aid: bool,
}

struct Part {
    name: String,
    source: Source,
    unit: f64,
    objects: Vec<Object>,
    by_id: FxHashMap<usize, usize>,
    build: Vec<Reference>,
}

struct Package<'a> {
    archive: ZipSliceArchive<&'a [u8]>,
    entries: FxHashMap<String, (ZipArchiveEntryWayfinder, CompressionMethod)>,
    unpacked: usize,
    parts: FxHashMap<String, Rc<Part>>,
    /// The solids of objects by part and id. One that is being assembled has none yet.
    solids: FxHashMap<(String, usize), Option<Imported>>,
}

pub(super) fn read(reader: &mut Reader<'_>) -> Result<Imported, Diagnostic> {
    let bytes = reader.bytes()?;
    let mut package = Package::open(&bytes).map_err(|error| damaged(reader, &error))?;
    let root = package.root(reader)?;
    let part = package.part(reader, &root)?;
    let mut whole = if part.builds_each_mesh_in_place() || reader.heeds("the build list, components and transforms") {
        package.assemble(reader, &part, &part.build)?
    } else {
        let mut whole = Imported::default();
        for object in part.objects.iter().filter(|object| object.components.is_empty()) {
            whole.add(object.mesh.to_solid(reader, Some(&part.source))?);
            reader.check_triangles(whole.elements)?;
        }
        whole
    };
    if part.unit != 1.0 && reader.heeds("a unit other than the millimetre") {
        whole.solid = whole.solid.scale([part.unit; 3]);
    }
    Ok(whole)
}

fn damaged(reader: &Reader<'_>, cause: &dyn std::fmt::Display) -> Diagnostic {
    reader.fault(format_args!("it is not a sound ZIP archive, as a 3MF file must be: {cause}"))
}

/// Names of parts are compared without regard to case or to a leading slash.
fn normal(name: &str) -> String {
    name.replace('\\', "/").replace("%20", " ").trim_start_matches('/').to_lowercase()
}

impl<'a> Package<'a> {
    fn open(bytes: &'a [u8]) -> Result<Self, rawzip::Error> {
        let archive = ZipArchive::from_slice(bytes)?;
        let (mut listing, mut entries) = (archive.entries(), FxHashMap::default());
        while let Some(entry) = listing.next_entry()? {
            let name = normal(&String::from_utf8_lossy(entry.file_path().as_ref()));
            entries.insert(name, (entry.wayfinder(), entry.compression_method()));
        }
        Ok(Self { archive, entries, unpacked: 0, parts: FxHashMap::default(), solids: FxHashMap::default() })
    }

    fn unpack(&mut self, reader: &Reader<'_>, name: &str) -> Result<Source, Diagnostic> {
        let &(wayfinder, method) =
            self.entries.get(name).ok_or_else(|| reader.fault(format_args!("the archive lacks the part `{name}`")))?;
        let size = wayfinder.uncompressed_size_hint();
        self.unpacked = self.unpacked.saturating_add(usize::try_from(size).unwrap_or(usize::MAX));
        reader.within(self.unpacked, reader.limits.bytes, "bytes when unpacked")?;
        let entry = self.archive.get_entry(wayfinder).map_err(|error| damaged(reader, &error))?;
        let contents: Box<dyn Read> = match method {
            CompressionMethod::STORE => Box::new(entry.data()),
            CompressionMethod::DEFLATE => Box::new(DeflateDecoder::new(entry.data())),
            _ => return Err(damaged(reader, &"it is not compressed with Deflate")),
        };
        // One byte more than is stated lets the check of size and CRC find a false statement.
        let mut bytes = Vec::with_capacity(size as usize + 1);
        let unpacked = entry.verifying_reader(contents.take(size + 1)).read_to_end(&mut bytes);
        unpacked.map_err(|error| damaged(reader, &error))?;
        Ok(Source::decode(reader.path.join(name), bytes)?)
    }

    /// The name of the part that holds the build list.
    fn root(&mut self, reader: &Reader<'_>) -> Result<String, Diagnostic> {
        const RELATIONSHIPS: &str = "_rels/.rels";
        let mut root = None;
        if self.entries.contains_key(RELATIONSHIPS) {
            each_tag(reader, &self.unpack(reader, RELATIONSHIPS)?, |tag| {
                if root.is_none() && tag.get("Type").is_some_and(|kind| kind.ends_with("/3dmodel")) {
                    root = tag.get("Target").map(normal);
                }
                Ok(())
            })?;
        }
        Ok(root.unwrap_or_else(|| USUAL_ROOT.into()))
    }

    fn part(&mut self, reader: &Reader<'_>, name: &str) -> Result<Rc<Part>, Diagnostic> {
        if !self.parts.contains_key(name) {
            let part = Part::parse(reader, name, self.unpack(reader, name)?)?;
            self.parts.insert(name.into(), Rc::new(part));
        }
        Ok(Rc::clone(&self.parts[name]))
    }

    /// The union of placed objects.
    fn assemble(&mut self, reader: &mut Reader<'_>, home: &Part, list: &[Reference]) -> Result<Imported, Diagnostic> {
        let mut whole = Imported::default();
        for reference in list {
            let mut object = self.object(reader, home, reference)?;
            if reference.matrix != IDENTITY {
                let [x, y, z, shift] = reference.matrix;
                object.solid = object.solid.transform([0, 1, 2].map(|row| [x[row], y[row], z[row]]), shift);
            }
            whole.add(object);
            reader.check_triangles(whole.elements)?;
        }
        Ok(whole)
    }

    fn object(&mut self, reader: &mut Reader<'_>, home: &Part, reference: &Reference) -> Result<Imported, Diagnostic> {
        let Reference { part, id, span, .. } = reference;
        let fault = |message| Diagnostic::at(&home.source, *span, message);
        let key = (part.clone().unwrap_or_else(|| home.name.clone()), *id);
        if let Some(known) = self.solids.get(&key) {
            return known.clone().ok_or_else(|| fault(format!("object {id} is a component of itself")));
        }
        let part = self.part(reader, &key.0)?;
        let object = &part.objects[*part.by_id.get(id).ok_or_else(|| fault(format!("there is no object {id}")))?];
        self.solids.insert(key.clone(), None);
        let imported = match object.components.as_slice() {
            _ if object.is_aid => Imported::default(),
            [] => object.mesh.to_solid(reader, Some(&part.source))?,
            components => reader.deeper(|reader| self.assemble(reader, &part, components))?,
        };
        self.solids.insert(key, Some(imported.clone()));
        Ok(imported)
    }
}

impl Part {
    fn parse(reader: &Reader<'_>, name: &str, source: Source) -> Result<Self, Diagnostic> {
        let (mut objects, mut by_id, mut build) = (Vec::<Object>::new(), FxHashMap::default(), Vec::new());
        let (mut unit, mut elements) = (1.0, 0);
        each_tag(reader, &source, |tag| {
            let read = Attributes { tag, source: &source };
            match (tag.name, objects.last_mut()) {
                ("vertex", Some(Object { mesh, .. })) => {
                    mesh.points.push([read.number("x")?, read.number("y")?, read.number("z")?]);
                }
                ("triangle", Some(Object { mesh, .. })) => {
                    for corner in ["v1", "v2", "v3"] {
                        let is_listed = |&index: &u32| (index as usize) < mesh.points.len();
                        let index =
                            read.parsed(corner, "the number of a vertex", |text| text.parse().ok().filter(is_listed));
                        mesh.add_corner(index?);
                    }
                    mesh.end_face(Some(tag.span));
                }
                ("component", Some(object)) => object.components.push(read.reference()?),
                ("item", _) => build.push(read.reference()?),
                ("object", _) => {
                    by_id.insert(read.id("id")?, objects.len());
                    objects
                        .push(Object { is_aid: tag.get("type").is_some_and(|kind| kind != "model"), ..<_>::default() });
                }
                ("model", _) if tag.get("unit").is_some() => {
                    let known = |name: &str| Some(UNITS.iter().find(|(unit, _)| name.eq_ignore_ascii_case(unit))?.1);
                    unit = read.parsed("unit", "a unit such as `millimeter`", known)?;
                }
                ("beam" | "booleanshape" | "displacementmesh", _) => {
                    return Err(Diagnostic::at(&source, tag.span, format!("a `{}` is not supported", tag.name)));
                }
                _ => return Ok(()),
            }
            // A mesh has half as many points as triangles.
            elements += 1;
            reader.check_triangles(elements * 2 / 3)
        })?;
        Ok(Self { name: name.into(), source, unit, objects, by_id, build })
    }

    /// Whether ignoring the build list changes nothing.
    fn builds_each_mesh_in_place(&self) -> bool {
        let mut is_built = vec![false; self.objects.len()];
        for item in &self.build {
            match self.by_id.get(&item.id) {
                Some(&index) if item.part.is_none() && item.matrix == IDENTITY => is_built[index] = true,
                _ => return false,
            }
        }
        self.objects.iter().zip(is_built).all(|(object, built)| built && !object.is_aid && object.components.is_empty())
    }
}

struct Attributes<'a, 't> {
    tag: &'a Tag<'t>,
    source: &'a Source,
}

impl Attributes<'_, '_> {
    fn parsed<T>(&self, name: &str, what: &str, parse: impl FnOnce(&str) -> Option<T>) -> Result<T, Diagnostic> {
        let text = self.tag.get(name);
        text.and_then(parse).ok_or_else(|| {
            let found = text.map_or("but it is missing".into(), |text| format!("not `{text}`"));
            Diagnostic::at(self.source, self.tag.span, format!("`{name}` must be {what}, {found}"))
        })
    }

    fn number(&self, name: &str) -> Result<f64, Diagnostic> {
        self.parsed(name, "a finite number", finite)
    }

    fn id(&self, name: &str) -> Result<usize, Diagnostic> {
        self.parsed(name, "a whole number", |text| text.parse().ok())
    }

    fn reference(&self) -> Result<Reference, Diagnostic> {
        let twelve = |text: &str| {
            let numbers: Vec<f64> = text.split_whitespace().map(finite).collect::<Option<_>>()?;
            numbers.as_chunks::<3>().0.try_into().ok().filter(|_| numbers.len() == 12)
        };
        let matrix = match self.tag.get("transform") {
            Some(_) => self.parsed("transform", "twelve numbers", twelve)?,
            None => IDENTITY,
        };
        Ok(Reference { part: self.tag.get("path").map(normal), id: self.id("objectid")?, matrix, span: self.tag.span })
    }
}

fn finite(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.abs() <= LARGEST_NUMBER)
}
