//! The name of a font as Fontconfig spells it: `Liberation Sans:style=Bold Italic`, or `Liberation Sans:bold`.

/// Words for weights, each before any that it contains, with the numbers of OpenType.
const WEIGHTS: [(&str, i32); 12] = [
    ("thin", 100),
    ("extralight", 200),
    ("ultralight", 200),
    ("light", 300),
    ("medium", 500),
    ("semibold", 600),
    ("demibold", 600),
    ("extrabold", 800),
    ("ultrabold", 800),
    ("bold", 700),
    ("black", 900),
    ("heavy", 900),
];
const USUAL_WEIGHT: i32 = 400;

/// The family that OpenSCAD uses unless another is named.
const USUAL_FAMILY: &str = "Liberation Sans";

/// What stands in for a missing family, best first, as on a usual Linux system. Within each of the first three groups the
/// widths of the letters are the same.
const SAME_METRICS: [&[&str]; 3] = [
    &["Liberation Sans", "Arimo", "Arial", "Helvetica"],
    &["Liberation Serif", "Tinos", "Times New Roman", "Times"],
    &["Liberation Mono", "Cousine", "Courier New", "Courier"],
];
const SANS: [&str; 4] = ["DejaVu Sans", "Noto Sans", "Liberation Sans", "Arial"];
const SERIF: [&str; 4] = ["DejaVu Serif", "Noto Serif", "Liberation Serif", "Times New Roman"];
const MONOSPACED: [&str; 4] = ["DejaVu Sans Mono", "Noto Sans Mono", "Liberation Mono", "Courier New"];

/// Names that ask for any font of a kind.
const GENERIC: [&str; 5] = ["sans", "sansserif", "serif", "mono", "monospace"];

/// A name in the form in which names are compared: in lower case, and with only its letters and digits.
pub(super) fn squashed(name: &str) -> String {
    name.chars().filter(|character| character.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// What the words of a style say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Look {
    pub is_slanted: bool,
    pub weight: i32,
    pub is_of_usual_width: bool,
}

impl Look {
    pub fn of(squashed: &str) -> Self {
        let has_any = |words: &[&str]| words.iter().any(|word| squashed.contains(word));
        Self {
            is_slanted: has_any(&["italic", "oblique", "slanted"]),
            weight: WEIGHTS
                .iter()
                .find(|(word, _)| squashed.contains(word))
                .map_or(USUAL_WEIGHT, |&(_, weight)| weight),
            is_of_usual_width: !has_any(&["condensed", "narrow", "expanded", "extended"]),
        }
    }

    /// How far it is from another. The slant counts most, and the width least.
    pub fn distance(self, other: Self) -> impl Ord {
        let Self { is_slanted, weight, is_of_usual_width } = self;
        (is_slanted != other.is_slanted, (weight - other.weight).abs(), is_of_usual_width != other.is_of_usual_width)
    }
}

pub(super) struct Pattern<'a> {
    /// The families that are asked for, best first. There is at least one.
    pub families: Vec<&'a str>,
    /// A style by its name, squashed. If a family has none of that name, the look decides.
    pub style: Option<String>,
    pub look: Look,
}

impl<'a> Pattern<'a> {
    pub fn parse(name: &'a str) -> Self {
        let (families, properties) = name.split_once(':').unwrap_or((name, ""));
        let mut families: Vec<_> = families.split(',').map(str::trim).filter(|family| !family.is_empty()).collect();
        if families.is_empty() {
            families.push(USUAL_FAMILY);
        }
        let (mut style, mut words) = (None, String::new());
        for property in properties.split(':') {
            match property.split_once('=') {
                Some((key, value)) if squashed(key) == "style" => style = value.split(',').next().map(squashed),
                _ => words += &squashed(property),
            }
        }
        Self { families, style: style.filter(|style| !style.is_empty()), look: Look::of(&words) }
    }

    pub fn is_generic(&self) -> bool {
        self.families.iter().any(|family| GENERIC.contains(&squashed(family).as_str()))
    }

    /// The families to try when none of its own is there.
    pub fn substitutes(&self) -> impl Iterator<Item = &'static str> {
        let own = squashed(self.families[0]);
        let has = |group: &[&str]| group.iter().any(|family| squashed(family) == own);
        let kind = match () {
            () if has(SAME_METRICS[2]) || own.contains("mono") => MONOSPACED,
            () if has(SAME_METRICS[1]) || own.contains("serif") && !own.contains("sans") => SERIF,
            () => SANS,
        };
        SAME_METRICS.into_iter().find(|group| has(group)).unwrap_or_default().iter().copied().chain(kind).chain(SANS)
    }
}
