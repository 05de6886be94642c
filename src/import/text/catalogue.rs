//! Finding a font by its name among those that are installed.
//!
//! Only the font itself knows its name, and a system may have thousands. So the files whose own names begin like the family
//! are tried first, and of each file only the table of names is read.

use std::env;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use skrifa::raw::tables::name::{Name, NameId};
use skrifa::raw::{FontData, FontRead};

use super::pattern::{Look, Pattern, squashed};

const EXTENSIONS: [&str; 4] = ["ttf", "otf", "ttc", "otc"];

/// Folders of fonts lie two or three deep. The limit ends a loop of links.
const DEEPEST_FOLDER: usize = 6;

/// A file's name is taken for a sign of a family if so many letters agree, as `times.ttf` and Times New Roman do.
const TELLING_LETTERS: usize = 4;

/// No collection has more fonts, and no table of names is longer: its offsets have 16 bits.
const MOST_FACES: u32 = 256;
const LONGEST_NAMES: u32 = 1 << 20;

/// One font of a file.
struct Face {
    index: u32,
    /// Its family and style, for messages.
    title: String,
    /// These are squashed.
    families: Vec<String>,
    styles: Vec<String>,
    look: Look,
}

struct FontFile {
    path: PathBuf,
    /// Its name, squashed. One that the model itself supplies has none, and so seems to be of every family.
    stem: String,
    faces: OnceLock<Vec<Face>>,
}

/// The font files that there are.
pub(crate) struct Catalogue(Vec<FontFile>);

/// The font that answers to a name.
#[derive(Clone)]
pub(crate) struct Choice {
    pub path: PathBuf,
    pub index: u32,
    /// A warning, if it is not the one that was asked for.
    pub substitution: Option<String>,
}

impl Catalogue {
    /// Lists these files, then those in the folders of `OPENSCAD_FONT_PATH`, OpenSCAD's own, the user's and the system's.
    pub fn new(supplied: &[PathBuf]) -> Self {
        let mut catalogue = Self(Vec::new());
        supplied.iter().for_each(|path| catalogue.add_file(path.clone(), String::new()));
        usual_folders().for_each(|folder| catalogue.add_folder(&folder, DEEPEST_FOLDER));
        catalogue
    }

    fn add_file(&mut self, path: PathBuf, stem: String) {
        self.0.push(FontFile { path, stem, faces: OnceLock::new() });
    }

    fn add_folder(&mut self, folder: &Path, depth: usize) {
        let mut paths: Vec<_> =
            fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
        paths.sort_unstable();
        for path in paths {
            if path.extension().is_some_and(|own| EXTENSIONS.iter().any(|known| own.eq_ignore_ascii_case(known))) {
                let stem = squashed(&path.file_stem().unwrap_or_default().to_string_lossy());
                self.add_file(path, stem);
            } else if depth > 0 && path.is_dir() {
                self.add_folder(&path, depth - 1);
            }
        }
    }

    /// The best font for a name. `None` only if there is no font at all.
    pub fn find(&self, name: &str) -> Option<Choice> {
        let pattern = Pattern::parse(name);
        let own = pattern.families.iter().find_map(|family| self.in_family(family, &pattern));
        let (file, face) = own
            .or_else(|| pattern.substitutes().find_map(|family| self.in_family(family, &pattern)))
            .or_else(|| self.best(&pattern, |_| true, |_| true))?;
        let substitution = (own.is_none() && !pattern.is_generic() || !face.has_style_of(&pattern)).then(|| {
            let wanted = if name.is_empty() { pattern.families[0] } else { name };
            format!("the font `{wanted}` is not installed, so `{}` is used", face.title)
        });
        Some(Choice { path: file.path.clone(), index: face.index, substitution })
    }

    fn in_family(&self, family: &str, pattern: &Pattern<'_>) -> Option<(&FontFile, &Face)> {
        let family = squashed(family);
        let is_member = |face: &Face| face.families.contains(&family);
        let is_likely =
            |file: &FontFile| file.stem.chars().zip(family.chars()).take(TELLING_LETTERS).all(|(a, b)| a == b);
        let likely = self.best(pattern, is_likely, is_member).filter(|(_, face)| face.has_style_of(pattern));
        likely.or_else(|| self.best(pattern, |_| true, is_member))
    }

    /// Of some faces in some files, the first that is nearest to the pattern's style.
    fn best(
        &self,
        pattern: &Pattern<'_>,
        takes_file: impl Fn(&FontFile) -> bool,
        takes_face: impl Fn(&Face) -> bool,
    ) -> Option<(&FontFile, &Face)> {
        let files = self.0.iter().filter(|file| takes_file(file));
        let faces = files.flat_map(|file| file.faces().iter().map(move |face| (file, face)));
        faces.filter(|(_, face)| takes_face(face)).min_by_key(|(_, face)| {
            (pattern.style.as_ref().is_some_and(|style| !face.styles.contains(style)), face.look.distance(pattern.look))
        })
    }
}

fn usual_folders() -> impl Iterator<Item = PathBuf> {
    let (personal, installed): (&[&str], &[&str]) = match env::consts::OS {
        "windows" => (
            &[".fonts", r"AppData\Local\Microsoft\Windows\Fonts"],
            &[r"C:\Program Files\OpenSCAD\fonts", r"C:\Windows\Fonts"],
        ),
        "macos" => (
            &[".fonts", "Library/Fonts"],
            &["/Applications/OpenSCAD.app/Contents/Resources/fonts", "/Library/Fonts", "/System/Library/Fonts"],
        ),
        _ => (
            &[".fonts", ".local/share/fonts"],
            &["/usr/share/openscad/fonts", "/usr/local/share/fonts", "/usr/share/fonts"],
        ),
    };
    let listed: Vec<_> = env::split_paths(&env::var_os("OPENSCAD_FONT_PATH").unwrap_or_default()).collect();
    let personal = env::home_dir().into_iter().flat_map(|home| personal.iter().map(move |folder| home.join(folder)));
    listed.into_iter().chain(personal).chain(installed.iter().map(PathBuf::from))
}

impl FontFile {
    /// A file that cannot be read has none.
    fn faces(&self) -> &[Face] {
        self.faces.get_or_init(|| self.read_faces().unwrap_or_default())
    }

    fn read_faces(&self) -> io::Result<Vec<Face>> {
        /// The bytes before the list of tables or of a collection's fonts, and those of one entry in the former.
        const HEADER: u32 = 12;
        const ENTRY: usize = 16;
        let mut file = File::open(&self.path)?;
        let mut read = |offset: u32, length: u32| {
            let mut bytes = vec![0; length as usize];
            file.seek(SeekFrom::Start(offset.into())).and_then(|_| file.read_exact(&mut bytes)).map(|()| bytes)
        };
        let number = |bytes: &[u8]| bytes.iter().fold(0, |number, &byte| number << 8 | u32::from(byte));
        let header = read(0, HEADER)?;
        let starts = match header.starts_with(b"ttcf") {
            true => read(HEADER, 4 * number(&header[8..]).min(MOST_FACES))?.chunks(4).map(number).collect(),
            false => vec![0],
        };
        let mut faces = Vec::new();
        for (index, start) in (0..).zip(starts) {
            let count = number(&read(start, HEADER)?[4..6]);
            let tables = read(start.saturating_add(HEADER), ENTRY as u32 * count)?;
            if let Some(entry) = tables.chunks(ENTRY).find(|entry| entry.starts_with(b"name")) {
                faces
                    .extend(Face::named(index, &read(number(&entry[8..12]), number(&entry[12..]).min(LONGEST_NAMES))?));
            }
        }
        Ok(faces)
    }
}

impl Face {
    fn named(index: u32, table: &[u8]) -> Option<Self> {
        /// The languages of Windows and of the Macintosh that are English.
        const ENGLISH: [u16; 2] = [0x409, 0];
        /// No name has more characters, and no font has it in more languages.
        const MOST: usize = 128;
        let table = Name::read(FontData::new(table)).ok()?;
        // The typographic name comes first: the other puts all but four styles into families of their own.
        let names = |ids: [NameId; 2]| -> Vec<String> {
            let mut records: Vec<_> = table.name_record().iter().filter(|name| ids.contains(&name.name_id())).collect();
            records.sort_by_key(|name| (name.name_id() != ids[0], !ENGLISH.contains(&name.language_id())));
            let strings = records.iter().take(MOST).filter_map(|name| name.string(table.string_data()).ok());
            strings.map(|name| name.chars().take(MOST).collect::<String>()).filter(|name| !name.is_empty()).collect()
        };
        let families = names([NameId::TYPOGRAPHIC_FAMILY_NAME, NameId::FAMILY_NAME]);
        let styles = names([NameId::TYPOGRAPHIC_SUBFAMILY_NAME, NameId::SUBFAMILY_NAME]);
        let style = styles.first().map_or("Regular", String::as_str);
        let (title, look) = (format!("{}:style={style}", families.first()?), Look::of(&squashed(style)));
        let [families, styles] = [families, styles].map(|names| names.iter().map(|name| squashed(name)).collect());
        Some(Self { index, title, families, styles, look })
    }

    fn has_style_of(&self, pattern: &Pattern<'_>) -> bool {
        match &pattern.style {
            Some(style) => self.styles.contains(style) || style == "regular" && self.look == Look::of(style),
            // A family that is named by itself may be of any weight, as Arial Black is.
            None => self.look == pattern.look || pattern.look == Look::of(""),
        }
    }
}
