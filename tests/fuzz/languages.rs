//! What people type: models, overrides, expressions and studies.

use std::fs;
use std::path::Path;
use std::sync::{Arc, Mutex};

use shapegrad::scad::{Facets, Model};
use shapegrad::study::{Query, Search, Study};
use shapegrad::{Design, rectangle};

use crate::campaign::{Outcome, Target};
use crate::{built, bytes, options, text_of};

const PLATE: &str = include_str!("seeds/plate.scad");

/// Loose enough that an integrand with a pole or a jump is soon given up.
const TOLERANCE: f64 = 1e-3;

#[rustfmt::skip]
const OPENSCAD_WORDS: &[&str] = &[
    "(1/0)", "(0/0)", "undef", "true", "[]", "[[]]", "\"é\"", "[0:1e9]", "[1:0:2]", "r", "[r, r]", "[[0, 0], [1]]",
    "\\u12", "\\U10ffff", "\\x7f", "/*", "*/", "//", "$", "!", "%", "#", "*", "^", "?", "include <", "use <>",
    "include <part.scad>", "use <part.scad>", "function () ", "let (", "each ", "for (", "if (", "else ", "assert(",
    "echo(", ".x", "[0]", "$fn = 3", "$children",
];

#[rustfmt::skip]
const EXPRESSION_WORDS: &[&str] = &[
    "(1/0)", "(0/0)", "x", "r", "param.", "size[", "size", "[", "]", "(", ")", "^", "**", "%", "==", "=", "<", "≥", "≤",
    "×", "²", "initial(", "integral(", "surface_integral(", "volume", "low.x", "size.y", "frequency.1", "principal.",
    "floor(", "sign(", "norm([", "sqrt(-1)", "PI",
];

#[rustfmt::skip]
const STUDY_WORDS: &[&str] = &[
    "\"\"\"", "'''", "[[", "]]", "[", "{", "}", "=", "#", "\\", "\\u00e9", "\\n", "„", "[]", "\"\"", "true", "-inf",
    "1979-05-27", "\"volume\"", "\"1/0\"", "size[0]", "a.b", "[variables.r]", "constraints", "model = ", "initial(",
];

#[test]
fn openscad_source() {
    let languages = [
        include_str!("../scad/echo/values.scad"),
        include_str!("../scad/echo/functions.scad"),
        include_str!("../scad/echo/scope.scad"),
    ];
    let mut seeds = bytes(&[
        include_str!("seeds/shapes.scad"),
        include_str!("seeds/round.scad"),
        include_str!("seeds/free.scad"),
        PLATE,
    ]);
    let within_limits = |text: &str| text.replace("sum(100000), depth(2000)", "sum(10), depth(20)");
    seeds.extend(languages.map(|text| format!("cube(1);\n{}", within_limits(text)).into_bytes()));
    Target { file: "part.scad", seeds, words: OPENSCAD_WORDS, read: build_model }.fuzz();
}

fn build_model(path: &Path) -> Outcome {
    let echoes = Arc::new(Mutex::new(String::new()));
    let heard = Arc::clone(&echoes);
    let mut options = options().on_echo(move |line| echoes.lock().unwrap().push_str(line));
    let length = fs::metadata(path).unwrap().len();
    options.facets = if length % 4 == 1 { Facets::OpenScad } else { Facets::Auto };
    let warnings = built(Model::open(path, &options))?;
    Ok(format!("{warnings}\n{}", heard.lock().unwrap()))
}

/// Each line is the argument of one `-D`.
#[test]
fn overrides() {
    let seeds =
        bytes(&["wall=3", "size[0] = 50\nr=1/3", "size=[1, 2];\n$fn=6\nname=\"a\"", "inner = max(wall, 2) ^ 2"]);
    let read = |path: &Path| {
        let mut options = options();
        options.defines = text_of(path).lines().map(str::to_owned).collect();
        built(Model::from_text("part.scad", PLATE, &options))
    };
    Target { file: "overrides.txt", seeds, words: OPENSCAD_WORDS, read }.fuzz();
}

#[test]
fn expressions() {
    let seeds = bytes(&[
        "area / perimeter - 2 * size[0] ^ -0.5 + param.x % 3",
        "inertia_origin.zz - initial(inertia.xy + initial(MASS)) * principal.3",
        "integral((x - initial(centroid.x))^2 * y + r) / 1e3",
        "surface_integral(sin(x) * exp(-y / 20))",
        "max(r, 3, abs(x - 1)) + min([1, r]) + norm([r, 4]) + hypot(r, 2)",
        "atan2(r, 2) + pow(r, 2) + ln(r) + log(10) + sqrt(r) + acos(0.5) + tan(45) + round(r) * PI",
    ]);
    let read = |path: &Path| {
        let parameters = [("size[0]", 4.0), ("size[1]", 2.0), ("r", 3.0), ("x", 1.0)];
        let design = Design::new(parameters, |[width, height, r, _]| rectangle([width + r, height]));
        let measured = Study::new(design).tolerance(TOLERANCE).measure(&Query::of([text_of(path)]));
        let measurement = measured.map_err(|error| error.to_string())?;
        let values: Vec<_> = measurement.readings.iter().flat_map(|r| &r.estimate).map(|e| e.value).collect();
        assert!(values.iter().all(|value| value.is_finite()), "a value that is not finite is given as a result");
        Ok(format!("{}\n{values:?}", measurement.warnings.join("\n")))
    };
    Target { file: "expression.txt", seeds, words: EXPRESSION_WORDS, read }.fuzz();
}

#[test]
fn study_files() {
    let seeds = bytes(&[include_str!("seeds/plain.toml"), include_str!("seeds/loose.toml")]);
    let read = |path: &Path| {
        let model = path.with_file_name("plate.scad");
        if !model.exists() {
            fs::write(model, PLATE).unwrap();
        }
        let study = Study::open(path, &options(), &[]).map_err(|error| error.to_string())?.tolerance(TOLERANCE);
        let optimum = study.optimize(Search::default().max_iterations(1)).map_err(|error| error.to_string())?;
        Ok(format!("{}\n{:?}", optimum.warnings.join("\n"), optimum.objective))
    };
    Target { file: "study.toml", seeds, words: STUDY_WORDS, read }.fuzz();
}

#[cfg(feature = "mechanisms")]
#[test]
fn sketches_mechanisms_and_assemblies() {
    let seeds = bytes(&[
        include_str!("../../examples/slider_crank.toml"),
        include_str!("../../examples/stewart.toml"),
        include_str!("../../examples/lever.toml"),
        include_str!("../../examples/stacked_blocks.toml"),
    ]);
    let read = |path: &Path| {
        fs::write(path.with_file_name("block.scad"), "cube(1);").unwrap();
        let study = Study::open(path, &options(), &[]).map_err(|error| error.to_string())?.tolerance(TOLERANCE);
        let measurement = study.measure(&Query::default()).map_err(|error| error.to_string())?;
        let values: Vec<_> = measurement.readings.iter().flat_map(|r| &r.estimate).map(|e| e.value + e.error).collect();
        assert!(values.iter().all(|value| value.is_finite()), "a value that is not finite is given as a result");
        Ok(format!("{}\n{values:?}", measurement.warnings.join("\n")))
    };
    let words = &[
        "[", "]", "(", ")", ",", "\"", "=", ".", "0", "-", "1e99", "1e-99", "ground", "O", "M", "x", "tangent", "fixed",
    ];
    Target { file: "rig.toml", seeds, words, read }.fuzz();
}

#[test]
fn customizer_comments() {
    let seeds = bytes(&[
        "/* [Size] */\n// The wall.\nwall = 2; // [0.5:5]\nr = (3) ;//[ -1.5 : .5 : 1e2 ] mm\r\nsquare([wall, r]);",
        "size = [4, 5]; // [50]\nbolt = 3; // [3:M3, 4:M4, 5]\n/* [Hidden] */\nn = 1; // [2, 3,]\nsquare(size);",
    ]);
    let read = |path: &Path| {
        let design = Model::open(path, &options()).and_then(|model| model.design(&[])).map_err(|e| e.to_string())?;
        let ranges: Vec<_> = design.parameters().iter().filter_map(|parameter| parameter.range).collect();
        assert!(
            ranges.iter().all(|[low, high]| low <= high && low.is_finite() && high.is_finite()),
            "a range is unsound"
        );
        Ok(format!("{ranges:?}"))
    };
    Target { file: "ranges.scad", seeds, words: &["[", "]", ":", ",", "//", ";", ")", "-inf", "NaN", "Large"], read }
        .fuzz();
}
