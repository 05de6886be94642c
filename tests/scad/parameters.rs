//! Which numbers are parameters, and how values reach them.

use shapegrad::Design;
use shapegrad::scad::Model;

use crate::{assert_mentions, options};

const MODEL: &str = "
    outer = 10; third = 1 / 3; negative = -2; turn = 2 * PI; inch = mm(1);
    inner = outer - 2; hidden = scaled(1); chosen = true ? 1 : outer;
    size = [4, 5]; mixed = [1, outer]; points = [[0, 1], [2, 3]];
    label = \"lid\"; on = true; endless = 1 / 0; none = []; $fn = 50;
    function mm(inches) = 25.4 * inches;
    function scaled(x) = x * outer;
    module m() { local = 1; }
    assert(false, str([outer, inner, hidden, size, mixed, points]));
";

fn model(defines: &[&str]) -> Model {
    let mut options = options();
    options.defines = defines.iter().map(|&define| define.into()).collect();
    Model::from_text("part.scad", MODEL, &options).unwrap()
}

fn names(design: &Design) -> String {
    design.parameters().iter().map(|parameter| parameter.name.as_str()).collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn assert_values(mut design: Design, changes: &[(&str, f64)], values: &str) {
    changes.iter().for_each(|&(name, value)| design.set(name, value).unwrap());
    assert_mentions(&design.build().unwrap_err().to_string(), &[values]);
}

#[test]
fn parameters_are_the_numbers_that_follow_no_variable() {
    let design = model(&[]).design(&[]).unwrap();
    assert_eq!(names(&design), "outer third negative turn inch size[0] size[1]");
    let values: Vec<f64> = design.parameters().iter().map(|parameter| parameter.value).collect();
    assert_eq!(values, [10.0, 1.0 / 3.0, -2.0, std::f64::consts::TAU, 25.4, 4.0, 5.0]);
    assert_values(design, &[("outer", 20.0), ("size[1]", 7.0)], "[20, 18, 20, [4, 7], [1, 20], [[0, 1], [2, 3]]]");
}

#[test]
fn a_derived_number_that_is_named_stops_following_its_inputs() {
    let design = model(&[]).design(&["points[1]", "inner", "mixed[0]", "size", "inner"]).unwrap();
    let expected = "outer third negative turn inch inner size[0] size[1] mixed[0] points[1][0] points[1][1]";
    assert_eq!(names(&design), expected);
    let changes = [("outer", 20.0), ("mixed[0]", 6.0), ("points[1][1]", 9.0)];
    assert_values(design, &changes, "[20, 8, 20, [4, 5], [6, 20], [[0, 1], [2, 9]]]");
}

#[test]
fn an_override_replaces_the_assignment_and_makes_a_parameter() {
    let design = model(&["outer=30", "inner = outer / 2;", "size=[1,2,3]", "label=\"box\""]).design(&[]).unwrap();
    assert_eq!(names(&design), "outer third negative turn inch inner size[0] size[1] size[2]");
    assert_values(design, &[], "[30, 15, 30, [1, 2, 3], [1, 30],");
}

#[test]
fn an_override_may_assign_one_element() {
    let model = model(&["size[0]=outer * 5", "points[1][0]=7"]);
    let design = model.design(&[]).unwrap();
    assert_eq!(names(&design), "outer third negative turn inch size[0] size[1] points[1][0]");
    assert_values(design, &[], "[10, 8, 10, [50, 5], [1, 10], [[0, 1], [7, 3]]]");
}

#[test]
fn an_override_that_gives_no_number_is_refused() {
    for define in ["outer=4mm", "outer=undef", "outer=0/0", "size=[4mm,5]", "size[0]=4mm", "label=lid", "$fn=6x"] {
        assert_mentions(&model(&[define]).design(&[]).unwrap_err().to_string(), &["-D:1:", "no unit"]);
    }
    assert_mentions(&model(&["size[2]=1"]).design(&[]).unwrap_err().to_string(), &["`size[2]`", "past the end"]);
    assert!(model(&["label=undef"]).design(&[]).is_ok());
}

#[test]
fn a_faulty_override_is_explained() {
    let mut options = options();
    for define in ["outer", "outer=", "=1", "a=1;b=2", "size[0.5]=1"] {
        options.defines = vec![define.into()];
        assert_mentions(&crate::build_with("cube(1);", &options).unwrap_err(), &["-D:1:", "`wall=2`"]);
    }
    options.defines = vec!["widht=2".into(), "$fn=100".into()];
    let part = crate::build_with("width = 1; cube(width);", &options).unwrap();
    assert_eq!(part.warnings().len(), 1);
    assert_mentions(&part.warnings()[0], &["`widht`", "no effect", "`width`"]);
}

#[test]
fn a_name_that_cannot_be_a_parameter_is_explained() {
    let cases: [(&str, &[&str]); 6] = [
        ("outre", &["part.scad", "`outre`", "did you mean `outer`"]),
        ("local", &["no top-level variable `local`"]),
        ("size[x]", &["`size[x]`"]),
        ("size[2]", &["part.scad:4:", "past the end"]),
        ("label", &["part.scad:5:", "a string"]),
        ("$fn", &["special variable"]),
    ];
    for (name, words) in cases {
        assert_mentions(&model(&[]).design(&[name]).unwrap_err().to_string(), words);
    }
}

#[test]
fn a_new_value_replaces_just_its_own_text() {
    let text = "a = (1 + 2) * (3); b = +4; c = (5); d = -(6); e = 1.50; v = [1, /* y */ [2, 3]]; w = concat(v, 1);";
    let model = Model::from_text("part.scad", text, &options()).unwrap();
    let values = [("a", 0.1 + 0.2), ("b", -1e-9), ("c", -2.0), ("d", 7.0), ("e", 1.5), ("v[1][0]", 9.0), ("v.x", 8.0)];
    assert_eq!(
        String::from_utf8(model.rewritten(&values).unwrap().bytes).unwrap(),
        "a = 0.30000000000000004; b = -1e-9; c = (-2); d = 7; e = 1.50; v = [8, /* y */ [9, 3]]; w = concat(v, 1);"
    );
    crate::assert_mentions(&model.rewritten(&[("w[0]", 2.0)]).unwrap_err().to_string(), &["part.scad:1", "nowhere"]);
}

#[test]
fn a_design_runs_on_any_thread() {
    let design = Model::from_text("part.scad", "r = 1; circle(r);", &options()).unwrap().design(&[]).unwrap();
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| assert_eq!(design.build().unwrap().dimension(), 2));
        }
    });
}

#[test]
fn an_involute_has_a_slope_at_its_base_circle() {
    let model = "r = 3; function roll(base, at) = sqrt(pow(at / base, 2) - 1); square([r + roll(r, max(r, 2)), 2]);";
    let area = crate::build(model)
        .unwrap()
        .measure(&[shapegrad::Measure::Area], &Default::default())
        .unwrap()
        .remove(0)
        .unwrap();
    assert!((area.derivative("r").smooth().unwrap() - 2.0).abs() < 1e-12);
}

#[test]
fn parameters_that_only_count_share_one_warning() {
    let part =
        crate::build("m = 2; n = 3; for (i = [1:m], j = [1:n]) translate([2 * floor(i), 2 * floor(j)]) square(1);")
            .unwrap();
    let area = part.measure(&[shapegrad::Measure::Area], &Default::default()).unwrap().remove(0).unwrap();
    crate::assert_mentions(&area.warnings[0], &["`m`, `n` only feed a count"]);
}
