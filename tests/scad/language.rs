//! The language, through what it echoes and warns of.
//!
//! Each `echo/NAME.echo` holds the `ECHO:` lines of `openscad -o out.echo NAME.scad`, release 2021.01.

use std::path::Path;

use shapegrad::scad::Model;

use crate::{assert_mentions, build, build_with, listening, options};

fn echoes(text: &str) -> Vec<String> {
    let (options, heard) = listening(options());
    let _ = build_with(text, &options);
    heard()
}

#[test]
fn programs_echo_what_openscad_does() {
    for name in ["values", "functions", "scope", "libraries"] {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/scad/echo").join(name);
        let (options, heard) = listening(options());
        let built = Model::open(path.with_extension("scad"), &options).unwrap().design(&[]).unwrap().build();
        assert_mentions(&built.unwrap_err().to_string(), &["draws no solid"]);
        let (heard, expected) = (heard(), std::fs::read_to_string(path.with_extension("echo")).unwrap());
        heard.iter().zip(expected.lines()).for_each(|(heard, expected)| assert_eq!(heard, expected, "in {name}"));
        assert_eq!(heard.len(), expected.lines().count(), "in {name}");
    }
}

#[test]
fn the_syntax_of_newer_releases_is_accepted() {
    let text =
        "function f(a, b,) = let (c = a + b,) c; größe = 0x1F; echo(f(1, 2,), größe, 6 & 3 | 8, 1 << 4 >> 1, ~5,);";
    assert_eq!(echoes(text), ["ECHO: 3, 31, 10, 8, -6"]);
}

#[test]
fn echo_is_heard_once_and_only_at_the_models_own_values() {
    let (options, heard) = listening(options());
    let text = "a = echo(\"top\") 2; b = 3; echo(a); cube(a);";
    let mut design = Model::from_text("part.scad", text, &options).unwrap().design(&[]).unwrap();
    for a in [5.0, 2.0, 2.0, 7.0] {
        design.set("a", a).unwrap();
        design.build().unwrap();
    }
    assert_eq!(heard(), ["ECHO: \"top\"", "ECHO: 2"]);
}

#[test]
fn echo_is_heard_before_a_failure() {
    assert_eq!(echoes("echo(1); assert(false); echo(2);"), ["ECHO: 1"]);
    assert_eq!(echoes("a = echo(1) assert(false) 1; b = 2; echo(2);"), ["ECHO: 1"]);
    assert_eq!(echoes("hull() echo(1); echo(2);"), ["ECHO: 1", "ECHO: 2"]);
}

#[test]
fn what_openscad_survives_is_one_located_warning() {
    let cases: [(&str, &[&str]); 12] = [
        ("width = 1; for (i = [0:9]) echo(widht);", &["part.scad:2:33", "`widht`", "did you mean `width`"]),
        ("a = b; b = 1;", &["part.scad:2:5", "before it has been assigned"]),
        ("a = 1; a = 2;", &["part.scad:2:8", "already assigned"]),
        ("spere(1);", &["unknown module `spere`", "`sphere`"]),
        ("a = sqr(2);", &["unknown function `sqr`", "`sqrt`"]),
        ("a = 1 + \"b\";", &["number + string"]),
        ("cylinder(h = 1, centre = true);", &["`centre`", "`center`"]),
        ("cube(1) sphere(2);", &["part.scad:2:9", "`;` missing"]),
        ("translate(5) cube(1);", &["two or three numbers, not 5"]),
        ("square(1);", &["2D and 3D"]),
        ("for (i = [3:1]) cube(i);", &["rising order"]),
        ("use <gone.scad>", &["part.scad:2:6", "`gone.scad`"]),
    ];
    for (text, words) in cases {
        let part = build(&format!("cube(1);\n{text}")).unwrap();
        assert_eq!(part.warnings().len(), 1, "{text}: {:?}", part.warnings());
        assert_mentions(&part.warnings()[0], words);
    }
}

#[test]
fn warnings_are_bounded() {
    let text = "nowhere();\n".repeat(500) + "cube(1);";
    let part = build(&text).unwrap();
    assert_eq!(part.warnings().len(), 101);
    assert_mentions(&part.warnings()[100], &["left out"]);
}

#[test]
fn deep_programs_and_values_need_no_large_stack() {
    let nest = "function nest(v, n) = n == 0 ? v : nest([v], n - 1); v = nest(1, 20000);";
    let cases = [
        (format!("echo({}1{});", "(".repeat(2000), ")".repeat(2000)), "1"),
        (format!("echo(0{});", "+1".repeat(50_000)), "50000"),
        (format!("{} echo(1);", "if (false) cube(); else ".repeat(2000)), "1"),
        ("function f(n) = n == 0 ? 0 : 1 + f(n - 1); echo(f(20000));".into(), "20000"),
        ("module m(n) if (n == 0) children(); else m(n - 1) children(); m(2000) echo(1);".into(), "1"),
        (format!("{nest} echo(v == -(-v), v < v, len(str(v)));"), "true, false, 40001"),
        ("function chain(f, n) = n == 0 ? f : chain(function () f, n - 1); echo(!chain(0, 50000));".into(), "false"),
    ];
    let run = move || cases.iter().for_each(|(text, line)| assert_eq!(echoes(text), [format!("ECHO: {line}")]));
    std::thread::Builder::new().stack_size(512 << 10).spawn(run).unwrap().join().unwrap();
}
