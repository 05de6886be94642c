//! Bad input, and input past a limit.

use shapegrad::scad::{Facets, Limits, Options};

use crate::{assert_mentions, build, build_with, options};

#[test]
fn syntax_errors_name_the_place_and_the_cause() {
    let cases: [(&str, &[&str]); 12] = [
        ("cube(10);\ntranslate([1, 2, 3) sphere(2);", &["part.scad:2:19", "expected `]`", "still open"]),
        ("a = 1\nb = 2;", &["part.scad:1:6", "expected `;`"]),
        ("cube(1)\nb = 2;", &["part.scad:1:8", "expected `;`"]),
        ("union() {\ncube(1);\n", &["expected `}`", "part.scad:1 is still open"]),
        ("cube(1); }", &["part.scad:1:10", "expected a statement"]),
        ("a = \"open;\ncube(1);", &["part.scad:1:5", "never closed"]),
        ("cube(1); /* open", &["part.scad:1:10", "never closed"]),
        ("include <open.scad\ncube(1);", &["part.scad:1:9", "never closed"]),
        ("include \"library.scad\"", &["angle brackets"]),
        ("color(“red”) cube(1);", &["part.scad:1:7", "straight double quotes"]),
        ("a = if (true) 1 else 2;", &["part.scad:1:5", "condition ? a : b"]),
        ("a = [1 + for (i = [1]) i];", &["part.scad:1:10", "inside `[ ]`"]),
    ];
    for (text, words) in cases {
        assert_mentions(&build(text).unwrap_err(), words);
    }
}

#[test]
fn a_model_that_draws_nothing_says_why() {
    let cases: [(&str, &[&str]); 6] = [
        ("", &["part.scad", "no solid"]),
        ("module part() cube(10);", &["no solid", "calls none"]),
        ("cueb(1);", &["no solid", "did you mean `cube`"]),
        ("cube(-1); %cube(1); *cube(1);", &["no solid"]),
        ("include <gone.scad>\nbracket();", &["part.scad:1:10", "`gone.scad`", "OPENSCADPATH"]),
        ("use <gone.scad>\nbracket();", &["part.scad:1:6", "`gone.scad`"]),
    ];
    for (text, words) in cases {
        assert_mentions(&build(text).unwrap_err(), words);
    }
}

#[test]
fn a_failed_assertion_shows_its_message_and_its_callers() {
    let text =
        "function check(wall) = assert(wall > 0, str(\"wall is \", wall)) wall;\nmodule m() cube(check(-1));\nm();";
    let words =
        ["part.scad:1:31", "assertion failed: wall is -1", "called from part.scad:2", "called from part.scad:3"];
    assert_mentions(&build(text).unwrap_err(), &words);
}

#[test]
fn what_is_not_supported_is_an_error_unless_it_is_left_out() {
    let unsupported = ["roof() square(1);"];
    for text in unsupported {
        assert_mentions(&build(&format!("cube(1);\n{text}")).unwrap_err(), &["part.scad:2:1", "not supported yet"]);
        assert_mentions(&build(&format!("cube(1);\n!{text}")).unwrap_err(), &["not supported yet"]);
        for left_out in [format!("cube(1); %{text}"), format!("cube(1); *{text}"), format!("{text} !cube(1);")] {
            assert!(build(&left_out).unwrap().warnings().is_empty(), "{left_out}");
        }
    }
}

/// A thousandth or so of the usual limits.
fn strict_options() -> Options {
    let mut options = options();
    let limits = &mut options.limits;
    (limits.file_size, limits.nesting, limits.function_depth, limits.module_depth) = (100_000, 100, 1000, 100);
    (limits.tail_calls, limits.steps, limits.list_length) = (2000, 300_000, 5000);
    (limits.memory, limits.primitives) = (2_000_000, 200);
    options
}

#[test]
fn every_kind_of_runaway_meets_a_limit() {
    let doubled = "function double(v, n) = n == 0 ? v : double([v, v], n - 1); v = double(1, 60);";
    let cases = [
        (" ".repeat(100_001), "larger than the limit"),
        (format!("a = {};", "[".repeat(200)), "nesting"),
        (format!("a = {}1;", "-".repeat(200)), "nesting"),
        ("{".repeat(200), "nesting"),
        (format!("a = [{}];", "1,".repeat(49_000)), "memory"),
        ("function f(n) = 1 + f(n + 1); cube(f(0));".into(), "function recursion"),
        ("function f(n) = f(n + 1); cube(f(0));".into(), "tail recursion"),
        ("function f(n = f()) = n; cube(f());".into(), "function recursion"),
        ("module m() { cube(1); m(); } m();".into(), "module recursion"),
        ("module m(n) if (n) { m(n - 1); m(n - 1); } m(40);".into(), "steps"),
        ("a = [for (i = 0; true; i = i) if (false) 1];".into(), "steps"),
        ("for (i = [0:5000], j = [0:5000], k = [0:5000]);".into(), "steps"),
        (format!("{doubled} a = v == v;"), "steps"),
        (format!("{doubled} a = v < v;"), "steps"),
        (format!("{doubled} a = -v;"), "memory"),
        (format!("{doubled} a = str(v);"), "longer"),
        (format!("{doubled} a = chr(v);"), "longer"),
        ("function f(v) = f(concat(v, v)); a = f([1]);".into(), "longer"),
        ("function f(s) = f(str(s, s)); a = f(\"a\");".into(), "longer"),
        ("a = rands(0, 1, 1e15, 1);".into(), "longer"),
        ("function f() = [each [0:4000], f()]; a = f();".into(), "memory"),
        ("for (i = [0:5000]) sphere(1);".into(), "primitives"),
    ];
    for (text, cause) in cases {
        assert_mentions(&build_with(&text, &strict_options()).expect_err(&text), &["part.scad", "limit", cause]);
    }
    let mut faceted = strict_options();
    faceted.facets = Facets::OpenScad;
    assert_mentions(&build_with("circle(1, $fn = 1e300);", &faceted).unwrap_err(), &["limit"]);
}

#[test]
fn limits_can_be_raised() {
    let (text, mut options) = ("for (i = [1:300]) sphere(1);", strict_options());
    assert!(build_with(text, &options).is_err());
    options.limits = options.limits.times(2);
    assert!(build_with(text, &options).is_ok());
    assert_eq!(Limits::default().times(usize::MAX).memory, usize::MAX);
}

#[test]
fn faces_that_count_from_one_are_named_as_the_cause() {
    let corners = "[[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]";
    let error =
        crate::build(&format!("polyhedron({corners}, [[1, 2, 3], [1, 4, 2], [2, 4, 3], [3, 4, 1]]);")).unwrap_err();
    crate::assert_mentions(&error, &["part.scad:1", "open", "numbered from 0"]);
}

#[test]
fn another_cad_format_is_not_taken_for_source() {
    let error = shapegrad::scad::Model::open("part.STEP", &crate::options()).unwrap_err();
    crate::assert_mentions(&error.to_string(), &["part.STEP", "`.step` files are not read", "STL"]);
}

#[test]
fn a_model_that_only_previews_is_told_how() {
    crate::assert_mentions(&crate::build("if ($preview) cube(1);").unwrap_err(), &["draws no solid", "$preview=true"]);
}
