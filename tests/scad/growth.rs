//! Lists that `concat` grows by recursion.

use shapegrad::scad::Options;

use crate::{build_with, listening, options};

fn echoed(text: &str, options: Options) -> String {
    let (options, lines) = listening(options);
    build_with(&format!("{text} cube(1);"), &options).unwrap();
    lines().join("\n")
}

#[test]
fn a_list_grows_in_linear_time() {
    let mut few_steps = options();
    few_steps.limits.steps = 2_000_000;
    for function in [
        "function f(n, list = []) = n > 0 ? f(n - 1, concat(list, [len(list)])) : list;",
        "function f(n, list = []) = n == 0 ? list : let(more = concat(list, len(list))) f(list = more, n = n - 1);",
        "function f(n) = n == 0 ? [] : concat(f(n - 1), [n - 1]);",
    ] {
        let text = format!("{function} all = f(20000); echo(len(all), all[19999]);");
        assert_eq!(echoed(&text, few_steps.clone()), "ECHO: 20000, 19999");
    }
}

#[test]
fn a_list_that_is_still_needed_is_left_alone() {
    for (body, wanted) in [
        ("[len(concat(list, 0)), len(list)]", "[41, 40]"),
        ("[for (i = [1, 2]) len(concat(list, 0))]", "[41, 41]"),
        ("len(concat(list, 0)) > 0 ? len(list) : 0", "40"),
        ("(true ? len(concat(list, 0)) : 0) + len(list)", "81"),
        ("let(g = function() len(list), n = len(concat(list, 0))) g()", "40"),
        ("let(n = len(concat(list, 0)), g = function() len(list)) g()", "40"),
        ("let(g = function() len(concat(list, 0))) g() + g()", "82"),
        ("len(concat(shared, 0))", "41"),
        ("let(n = len(concat(shared, 0)), shared = 1) n", "41"),
        ("let(copy = list) [len(concat(list, list)), len(copy)]", "[80, 40]"),
    ] {
        let text = format!("shared = [each [1:40]]; function f(list) = {body}; echo(f([each [1:40]]), len(shared));");
        assert_eq!(echoed(&text, options()), format!("ECHO: {wanted}, 40"), "{body}");
    }
}
