//! Finding, reading and splicing the files that a model includes and uses.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::lexer::{Lexer, Token};
use super::parser::{Parsed, Parser};
use super::statements::Draft;
use super::{Binding, ExprKind, File, FileId, Origin, Place, Program, Unit, UnitId};
use crate::scad::{Limits, Options, ParameterSet};
use crate::source::{Diagnostic, ReadError, Source};

/// Looking for a file takes as long as parsing this many bytes, so it counts as that many against the size limit.
const BYTES_PER_SEARCH: usize = 2048;

#[derive(Default)]
pub struct Files {
    /// The file being read, after those that include it.
    pub open: Vec<(FileId, Lexer)>,
    by_true_path: FxHashMap<PathBuf, FileId>,
    /// The file that each file has found by each path, which a library asks for again and again.
    by_request: FxHashMap<(FileId, String), FileId>,
    /// The file of each unit, parsed or not.
    units: Vec<FileId>,
    bytes: usize,
}

/// Parses a model, with its overrides and everything that it includes and uses.
pub fn parse(source: Source, options: &Options) -> Parsed<Program> {
    let mut parser = Parser::new(options);
    let model = parser.add_file(source, Origin::Model);
    parser.files.units.push(model);
    let mut defines = Vec::new();
    for text in &options.defines {
        let (define, indices) = parser.define(text)?;
        let elements = &mut parser.program.defined_elements;
        elements.retain(|(earlier, path)| earlier.name != define.name || !path.starts_with(&indices));
        if indices.is_empty() { defines.push(define) } else { elements.push((define, indices)) }
    }
    parser.program.defined = defines.iter().map(|define| define.name).collect();
    parser.deferred.words = defines.iter().map(|define| parser.program.name(define.name).to_owned()).collect();
    let mut heeded = vec![false; defines.len()];

    while let Some(&file) = parser.files.units.get(parser.program.units.len()) {
        parser.mentioned.clear();
        parser.start(file)?;
        let mut draft = Draft::default();
        let uses = parser.top_level(&mut draft)?;
        if let Some(set) = options.parameter_set.as_ref().filter(|_| file == model) {
            parser.apply(set, &mut draft, &defines)?;
        }
        // OpenSCAD appends the overrides to used files too, where only those that the file mentions can matter.
        for (&define, heeded) in defines.iter().zip(&mut heeded) {
            let mentioned = parser.mentioned.contains(&define.name) || draft.slots.contains_key(&define.name);
            let replaced = (mentioned || file == model).then(|| draft.assign(define)).flatten();
            if let Some(old) = replaced.filter(|_| file == model) {
                parser.program.replaced.entry(old.name).or_insert(old.value);
            }
            *heeded |= mentioned || define.name.is_special();
        }
        let slots = std::mem::take(&mut draft.slots);
        let body = parser.finish(draft)?;
        parser.program.units.push(Unit { body, slots, uses });
    }
    parser.parse_deferred()?;
    for (define, _) in defines.iter().zip(heeded).filter(|(_, heeded)| !heeded) {
        parser.warn_of_idle(define);
    }
    Ok(parser.program)
}

/// Adds to the report of a file that is too large how to raise the limit.
pub fn advised(error: &ReadError, report: Diagnostic) -> Diagnostic {
    if matches!(error, ReadError::TooLarge { .. }) { report.with_help(Limits::ADVICE.to_owned()) } else { report }
}

impl Parser<'_> {
    fn add_file(&mut self, source: Source, origin: Origin) -> FileId {
        let file = FileId(self.program.files.len() as u32);
        self.program.files.push(File { source: Arc::new(source), origin, host: file });
        file
    }

    /// Makes the first token of a file the current one.
    fn start(&mut self, file: FileId) -> Parsed<()> {
        self.files.open.clear();
        self.open(file);
        self.advance()?;
        self.advance().map(drop)
    }

    fn open(&mut self, file: FileId) {
        let source = Arc::clone(&self.program[file].source);
        self.files.bytes += source.text().len();
        if let Some(&(host, _)) = self.files.open.first()
            && self.program[file].host == file
        {
            self.program.files[file.0 as usize].host = host;
        }
        self.files.open.push((file, Lexer::new(source)));
    }

    /// An override, and the indices of the element that it assigns, if it does not assign the whole variable.
    fn define(&mut self, text: &str) -> Parsed<(Binding, Vec<usize>)> {
        let file = self.add_file(Source::new("-D", text), Origin::Define);
        let mut assignment = || {
            self.start(file)?;
            let name = self.name("a variable's name")?;
            let mut indices = Vec::new();
            while self.take(b'[')? {
                match self.token {
                    Token::Number(index) if index.fract() == 0.0 => indices.push(index as usize),
                    _ => return Err(self.expected("a whole number")),
                }
                self.advance()?;
                self.expect(b']')?;
            }
            self.expect(b'=')?;
            let value = self.expression()?;
            self.take(b';')?;
            if self.token == Token::End {
                Ok((Binding { name, value }, indices))
            } else {
                Err(self.expected("one assignment"))
            }
        };
        assignment().map_err(|error: Diagnostic| {
            error.with_help(r#"write an override as `wall=2`, `size=[1,2,3]`, `size[0]=5` or `part="lid"`"#.to_owned())
        })
    }

    /// Puts the values of a parameter set in place of the model's own. Unlike `defines`, they do not reach used files.
    fn apply(&mut self, set: &ParameterSet, draft: &mut Draft, defines: &[Binding]) -> Parsed<()> {
        for entry @ (key, _) in &set.values {
            let (variable, indices) = key.split_at(key.find('[').unwrap_or(key.len()));
            let slot = self.program.symbols.find(variable).and_then(|name| draft.slots.get(&name));
            let is_name = indices.chars().all(|character| matches!(character, '0'..='9' | '[' | ']'));
            let Some(own) = slot.filter(|_| is_name).map(|&slot| draft.block.assignments[slot]) else {
                self.program.warnings.push(set.fault(key, format!("the model has no variable `{key}`")));
                continue;
            };
            let text = set.assignment(entry, matches!(self.program[own.value].kind, ExprKind::Text(..)))?;
            let (define, indices) = self.define(&text).map_err(|error| set.fault(key, error.message()))?;
            if !self.program.self_contained.contains(&own.value) {
                let message = format!("the set replaces the formula for `{variable}`, which OpenSCAD would keep");
                self.program.warnings.push(set.fault(key, message));
            }
            if indices.is_empty() {
                self.program.replaced.entry(own.name).or_insert(own.value);
                draft.assign(define);
            } else if defines.iter().all(|later| later.name != define.name) {
                self.program.defined_elements.insert(0, (define, indices));
            }
        }
        Ok(())
    }

    fn warn_of_idle(&mut self, define: &Binding) {
        let program = &self.program;
        let name = program.name(define.name);
        let assigned = program[program[UnitId::MODEL].body].assignments.iter();
        let others = assigned.filter(|other| other.name != define.name).map(|other| program.name(other.name));
        let message = format!("the override of `{name}` has no effect: the model has no such variable");
        let warning = Diagnostic::new(message).with_help(crate::source::did_you_mean(name, others));
        self.program.warnings.push(warning);
    }

    /// Reads the next token into `ahead`, with included files spliced in.
    pub fn read_ahead(&mut self) -> Parsed<()> {
        while let Some((file, lexer)) = self.files.open.last_mut() {
            let (token, span) = lexer.next(&mut self.program.symbols)?;
            let place = Place { file: *file, span };
            match token {
                Token::End if self.files.open.len() > 1 => drop(self.files.open.pop()),
                Token::Include => match self.find(place)? {
                    Some(file) if self.files.open.iter().any(|&(open, _)| open == file) => {
                        self.warn(place, |_| "this file includes itself; the repeat is left out".into());
                    }
                    Some(file) => self.open(file),
                    None => {}
                },
                _ => {
                    self.ahead = (token, place);
                    return Ok(());
                }
            }
        }
        self.ahead = (Token::End, self.place);
        Ok(())
    }

    /// The unit of the file whose path stands at `place`. It is parsed later.
    pub fn used_unit(&mut self, place: Place) -> Parsed<Option<UnitId>> {
        let lower = self.text(place).to_ascii_lowercase();
        if lower.ends_with(".ttf") || lower.ends_with(".otf") {
            self.files.bytes += BYTES_PER_SEARCH;
            let written = self.text(place).to_owned();
            match self.search(place.file, &written) {
                Some((path, _)) if self.program.fonts.contains(&path) => {}
                Some((path, _)) => self.program.fonts.push(path),
                None => self.warn(place, |_| format!("cannot find the font file `{written}`")),
            }
            return Ok(None);
        }
        let Some(file) = self.find(place)? else { return Ok(None) };
        let units = &mut self.files.units;
        let index = units.iter().position(|&known| known == file).unwrap_or_else(|| {
            units.push(file);
            units.len() - 1
        });
        Ok(Some(UnitId(index as u32)))
    }

    /// The file whose path stands at `place`, read if it is new.
    fn find(&mut self, place: Place) -> Parsed<Option<FileId>> {
        let limits = self.options.limits;
        self.files.bytes += BYTES_PER_SEARCH;
        if self.files.bytes > limits.program_size {
            let message = format!("the included files add up to more than the limit of {} bytes", limits.program_size);
            return Err(self.program.diagnostic(place, message).with_note(Limits::ADVICE));
        }
        if self
            .text(place)
            .trim()
            .rsplit(['/', '\\'])
            .next()
            .is_some_and(|name| name.eq_ignore_ascii_case("shapegrad.scad"))
        {
            self.program.has_library = true;
            return Ok(None);
        }
        let request = (place.file, self.text(place).to_owned());
        if let Some(&file) = self.files.by_request.get(&request) {
            return Ok(Some(file));
        }
        let found = self.find_anew(place, request.1.clone())?;
        self.files.by_request.extend(found.map(|file| (request, file)));
        Ok(found)
    }

    fn find_anew(&mut self, place: Place, written: String) -> Parsed<Option<FileId>> {
        let Some((path, origin)) = self.search(place.file, &written) else {
            self.warn(place, |_| format!("cannot find the file `{written}`"));
            self.program.missing.get_or_insert((place, written));
            return Ok(None);
        };
        let true_path = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
        if self.files.by_true_path.is_empty() {
            let model = FileId::MODEL;
            self.files.by_true_path.insert(true_path(self.program[model].source.path()), model);
        }
        let key = true_path(&path);
        if let Some(&file) = self.files.by_true_path.get(&key) {
            return Ok(Some(file));
        }
        let source = Source::read_at_most(path, self.options.limits.file_size)
            .map_err(|error| advised(&error, self.program.diagnostic(place, error.to_string())))?;
        let file = self.add_file(source, origin);
        self.files.by_true_path.insert(key, file);
        Ok(Some(file))
    }

    /// Looks beside the file that asks, then in the libraries. A path written on Windows is found anywhere.
    fn search(&self, from: FileId, written: &str) -> Option<(PathBuf, Origin)> {
        let File { source, origin, .. } = &self.program[from];
        let beside = (source.path().parent().unwrap_or(Path::new("")), *origin);
        let libraries = self.options.library_paths.iter().map(|folder| (folder.as_path(), Origin::Library));
        let portable = written.trim().replace('\\', "/");
        let mut paths =
            std::iter::once(beside).chain(libraries).map(|(folder, origin)| (folder.join(&portable), origin));
        paths.find(|(path, _)| path.is_file())
    }
}
