//! DXF.

use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use shapegrad::{Axis, Measure};

use crate::{Folder, as_saved, assert_mentions, assert_near};

const IMPORT: &str = "import(\"a.dxf\");";

/// A file of codes and values that are given with blanks between them.
pub fn drawing(blocks: &str, entities: &str) -> String {
    let all = format!("999 Ø 0 SECTION 2 BLOCKS {blocks} 0 ENDSEC 0 SECTION 2 ENTITIES {entities} 0 ENDSEC 0 EOF");
    all.split_whitespace().flat_map(|word| [word, "\n"]).collect()
}

fn folder(entities: &str) -> Folder {
    Folder::with("a.dxf", drawing("", entities))
}

fn lines(lines: &[[f64; 4]], layer: &str) -> String {
    lines.iter().map(|[a, b, c, d]| format!(" 0 LINE 8 {layer} 10 {a:?} 20 {b:?} 11 {c:?} 21 {d:?} ")).collect()
}

/// A square whose sides are in no order and run either way.
pub fn square(side: f64, layer: &str) -> String {
    lines(&[[0.0, 0.0, side, 0.0], [0.0, side, side, side], [0.0, 0.0, 0.0, side], [side, side, side, 0.0]], layer)
}

fn circle(x: f64, y: f64, radius: f64) -> String {
    format!(" 0 CIRCLE 10 {x} 20 {y} 40 {radius} ")
}

#[test]
fn a_drawing_however_it_was_saved() {
    let text = drawing("", &(square(4.5, "0") + &circle(2.0, 2.0, 1.0) + "0 TEXT 1 note"));
    let spelled = [text.replace('.', ","), text.to_lowercase(), text.replace("0\nEOF\n", ""), text.replace("note", "")];
    for bytes in as_saved(&text).into_iter().chain(spelled.map(String::into_bytes)) {
        Folder::with("A.DXF", bytes).expect("A.DXF", 20.25 - PI, &[]);
    }
}

#[test]
fn arcs_are_round_and_their_chords_leave_no_edge() {
    let arcs = "0 ARC 10 0 20 0 40 2 50 90 51 270 0 ARC 10 10 20 0 40 2 50 270 51 90";
    let slot = folder(&(lines(&[[0.0, 2.0, 10.0, 2.0], [0.0, -2.0, 10.0, -2.0]], "0") + arcs + &circle(0.0, 0.0, 1.0)));
    slot.expect(IMPORT, 40.0 + 3.0 * PI, &[]);
    assert_near(slot.measure(IMPORT, Measure::Perimeter).value, 20.0 + 6.0 * PI, 1e-10);
    slot.expect("linear_extrude(2) import(\"a.dxf\");", 80.0 + 6.0 * PI, &[]);

    let sector = lines(&[[0.0, 0.0, 3.0, 0.0], [0.0, 0.0, 0.0, -3.0]], "0") + "0 ARC 10 0 20 0 40 3 50 0 51 270";
    folder(&sector).expect(IMPORT, 6.75 * PI, &[]);
    folder(&circle(5.0, 0.0, 1.0)).expect("rotate_extrude() import(\"a.dxf\");", 10.0 * PI * PI, &[]);
}

#[test]
fn outlines_that_nest_or_cross_follow_the_even_odd_rule() {
    let rings: String = (1..=5).map(|radius| circle(0.0, 0.0, radius.into())).collect();
    folder(&rings).expect(IMPORT, PI * (25.0 - 16.0 + 9.0 - 4.0 + 1.0), &[]);
    let lens = 2.0 * PI / 3.0 - 0.75_f64.sqrt();
    folder(&(circle(0.0, 0.0, 1.0) + &circle(1.0, 0.0, 1.0))).expect(IMPORT, 2.0 * (PI - lens), &[]);
    folder(&(square(4.0, "0") + &circle(0.0, 0.0, 1.0))).expect(IMPORT, 16.0 + PI / 2.0, &[]);

    let many: String = (1..=20).map(|radius| circle(0.0, 0.0, radius.into())).collect();
    let area = folder(&many).size(IMPORT);
    assert!((area.value - 210.0 * PI).abs() <= area.error && area.error < 2.0, "{area:?}");
}

#[test]
fn random_bulging_outlines_have_the_area_of_their_segments() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..40 {
        let count = random.random_range(4..9);
        let corner = |index: usize| {
            let (radius, angle) = (random.random_range(9.0..11.0), TAU * index as f64 / count as f64);
            [radius * angle.cos(), radius * angle.sin(), random.random_range(0.01..0.25) * [1.0, -1.0][index % 2]]
        };
        let corners: Vec<[f64; 3]> = (0..count).map(corner).collect();
        let (mut entity, mut area) = ("0 LWPOLYLINE 70 1".to_owned(), 0.0);
        for (&[x, y, bulge], &[u, v, _]) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            entity += &format!(" 10 {x} 20 {y} 42 {bulge}");
            let angle = 4.0 * bulge.atan();
            let radius = (u - x).hypot(v - y) / 2.0 / (angle / 2.0).sin();
            area += (x * v - y * u) / 2.0 + radius * radius * (angle - angle.sin()) / 2.0;
        }
        folder(&entity).expect("a.dxf", area, &[]);
    }
}

#[test]
fn ellipses() {
    folder("0 ELLIPSE 10 1 20 1 11 3 21 4 40 0.5 41 0 42 6.28318").expect(IMPORT, 12.5 * PI, &[]);
    let half = format!("0 ELLIPSE 10 0 20 0 11 0 21 3 40 0.5 41 0 42 {PI}") + &lines(&[[0.0, 3.0, 0.0, -3.0]], "0");
    folder(&half).expect(IMPORT, 2.25 * PI, &[]);
    folder(&half).expect_centre(IMPORT, [-2.0 / PI, 0.0]);
}

#[test]
fn facets_and_the_grid_are_openscads() {
    // These areas are from OpenSCAD 2021.01, to the six digits of its coordinates.
    let area = |entities: &str, model| folder(entities).faceted().size(model).value;
    assert_near(area(&circle(0.0, 0.0, 1.0), IMPORT), 2.377069, 2e-6);
    assert_near(area(&circle(1.0, 0.0, 1.0), "import(\"a.dxf\", scale = 4, origin = [1, 1]);"), 48.332583, 2e-6);
    assert_near(area("0 ARC 10 0 20 0 40 10 50 350 51 80", "import(\"a.dxf\", $fn = 10);"), 24.998051, 2e-6);
    assert_near(area("0 ELLIPSE 10 0 20 0 11 0 21 3 40 0.5 41 5 42 1", "import(\"a.dxf\", $fn = 10);"), 3.159278, 5e-6);
    folder(&circle(0.0, 0.0, 2.0)).expect("import(\"a.dxf\", $fn = 4);", 8.0, &[]);
}

#[test]
fn loose_ends_are_joined_and_open_outlines_closed() {
    let sloppy =
        lines(&[[0.0, 0.0, 4.0, 0.0], [4.0, 0.0005, 0.0, 3.0], [0.0003, 3.0, 0.0, 0.0], [7.0, 7.0, 8.0, 9.0]], "0");
    folder(&sloppy).expect(IMPORT, 6.0, &[]);
    folder(&lines(&[[4.0, 0.0, 4.0, 3.0], [0.0, 0.0, 4.0, 0.0]], "0")).expect(IMPORT, 6.0, &["open", "(4.000, 3.000)"]);
    assert_near(folder(&square(1e-4, "0")).size(IMPORT).value * 1e8, 1.0, 1e-9);
}

#[test]
fn layer_origin_and_scale() {
    let folder = folder(&(square(1.0, "small") + &square(3.0, "large")));
    folder.expect(IMPORT, 8.0, &[]);
    folder.expect("import_dxf(\"a.dxf\", \"large\");", 9.0, &[]);
    folder.expect("square(1); import(\"a.dxf\", layer = \"lrage\");", 1.0, &["`lrage`", "`large`, `small`"]);
    folder.expect("linear_extrude(file = \"a.dxf\", layer = \"large\", height = 2) square(9);", 18.0, &[]);
    folder.expect("dxf_rotate_extrude(file = \"a.dxf\", layer = \"small\", origin = [-1, 0]);", 3.0 * PI, &[]);

    let model = "s = 2; x = 1; import(\"a.dxf\", layer = \"large\", origin = [x, 0], scale = s);";
    assert_near(folder.size(model).derivative("s").smooth().unwrap(), 36.0, 1e-12);
    let middle = folder.measure(model, Measure::Centroid(Axis::X));
    assert_near(middle.value, 1.0, 1e-12);
    assert_near(middle.derivative("x").smooth().unwrap(), -2.0, 1e-12);
    assert_near(middle.derivative("s").smooth().unwrap(), 0.5, 1e-12);
}

#[test]
fn blocks_are_scaled_turned_and_nested() {
    let blocks =
        format!("0 BLOCK 2 disc {} 0 ENDBLK 0 BLOCK 2 moved 0 INSERT 2 DISC 10 4 20 0 0 ENDBLK", circle(0.0, 0.0, 1.0));
    let folder = Folder::with("a.dxf", drawing(&blocks, "0 INSERT 2 moved 10 1 20 1 41 2 42 3 50 90"));
    folder.expect(IMPORT, 6.0 * PI, &[]);
    folder.expect_centre(IMPORT, [1.0, 9.0]);
}

#[test]
fn what_openscad_ignores_is_a_warning_in_a_model_and_counts_in_a_file() {
    let differs = |blocks: &str, entities: &str, imported: f64, whole: f64, word: &str| {
        let folder = Folder::with("a.dxf", drawing(blocks, &(circle(-50.0, 0.0, 1.0) + entities)));
        folder.expect(IMPORT, PI + imported, &[word]);
        folder.expect("a.dxf", PI + whole, &[]);
        folder
    };
    differs("", "0 LWPOLYLINE 70 1 10 0 20 0 42 1 10 4 20 0 10 0 20 4", 8.0, 8.0 + TAU, "bulges");
    let heavy = "0 POLYLINE 70 1 10 0 20 0 0 VERTEX 10 0 20 0 42 1 0 VERTEX 10 4 20 0 42 1 0 SEQEND";
    differs("", heavy, 0.0, 4.0 * PI, "POLYLINE");
    differs("", &(circle(0.0, 0.0, 1.0) + "67 1"), PI, 0.0, "paper space");
    differs("", &(circle(10.0, 0.0, 1.0) + "230 -1"), PI, PI, "from below").expect_centre("a.dxf", [-30.0, 0.0]);
    let block = format!("0 BLOCK 2 B 10 10 20 0 {} 0 ENDBLK", circle(0.0, 0.0, 1.0));
    differs(&block, "0 INSERT 2 B", PI, PI, "base points").expect_centre("a.dxf", [-30.0, 0.0]);
    differs(&block, "0 INSERT 2 B 70 3 71 2 44 5 45 5", PI, 6.0 * PI, "rows and columns");
    folder(&(square(1.0, "0") + "0 HATCH")).expect("a.dxf", 1.0, &["HATCH"]);
}

#[test]
fn a_spline_is_within_its_stated_error() {
    let quarter = format!(
        "0 SPLINE 71 2 40 0 40 0 40 0 40 1 40 1 40 1 41 1 41 {FRAC_1_SQRT_2} 41 1 10 10 20 0 10 10 20 10 10 0 20 10"
    );
    let folder = folder(&(quarter + &lines(&[[0.0, 0.0, 10.0, 0.0], [0.0, 0.0, 0.0, 10.0]], "0")));
    let area = folder.size("a.dxf");
    assert!((area.value - 25.0 * PI).abs() <= area.error && area.error < 0.02, "{area:?}");
    assert_mentions(&area.warnings.concat(), &["DXF", "approximated"]);
}

#[test]
fn dimensions_and_crosses() {
    let marks = "0 DIMENSION 1 wide 70 32 13 1 23 1 14 4 24 5 0 DIMENSION 1 long 70 1 13 1 23 1 14 4 24 5 \
                 0 DIMENSION 1 x 70 70 13 7 23 2 0 DIMENSION 1 angle 70 2 14 0 24 1 10 1 20 1";
    let folder = folder(&(lines(&[[0.0, 0.0, 2.0, 2.0], [0.0, 3.0, 3.0, 0.0]], "mark") + marks));
    let value = |call: &str| folder.size(&format!("s = 2; f = \"a.dxf\"; square([{call}, 1]);"));
    for (call, expected, slope) in [
        ("dxf_dim(name = \"wide\", file = f)", 3.0, 0.0),
        ("dxf_dim(file = f, name = \"long\", scale = s)", 10.0, 5.0),
        ("dxf_dim(file = f, name = \"x\", origin = [s, 0])", 5.0, -1.0),
        ("dxf_dim(file = f, name = \"angle\", scale = s)", 45.0, 0.0),
        ("dxf_cross(file = f, layer = \"mark\", origin = [1, 0], scale = s).x", 1.0, 0.5),
    ] {
        assert_near(value(call).value, expected, 1e-12);
        assert_near(value(call).derivative("s").smooth().unwrap(), slope, 1e-12);
    }
    folder.expect("square(dxf_dim(file = \"a.dxf\", name = \"none\"));", 1.0, &["no dimension `none`"]);
}

#[test]
fn damage_is_refused_with_its_place() {
    folder("0 CIRCLE 10 0 20 zero 40 1").expect_refusal(IMPORT, &["a.dxf:18:1", "expected a number, found `zero`"]);
    folder("0 CIRCLE 10 0 20 0").expect_refusal(IMPORT, &["a.dxf:14:1", "lacks its group 40"]);
    folder("0 CIRCLE ten 0").expect_refusal(IMPORT, &["a.dxf:15:1", "group code"]);
    folder("0 SPLINE 71 3 40 0 10 0 20 0").expect_refusal(IMPORT, &["a.dxf:14:1", "knots"]);
    let text = drawing("", &square(1.0, "0"));
    Folder::with("a.dxf", text.replace("0\nENDSEC\n0\nEOF\n", "")).expect_refusal(IMPORT, &["cut short"]);
    Folder::with("a.dxf", b"AutoCAD Binary DXF\r\n\x1A\0").expect_refusal(IMPORT, &["binary", "ASCII"]);
    let endless = drawing("0 BLOCK 2 B 0 INSERT 2 B 0 ENDBLK", "0 INSERT 2 B");
    Folder::with("a.dxf", endless).expect_refusal(IMPORT, &["`B` inserts itself"]);
}

#[test]
fn limits_on_copies_and_nesting() {
    let levels = |count: usize, copies: usize| {
        let level =
            |id: usize| format!(" 0 BLOCK 2 {id} {} 0 ENDBLK", format!("0 INSERT 2 {} ", id - 1).repeat(copies));
        let blocks = format!("0 BLOCK 2 0 {} 0 ENDBLK", square(1.0, "0")) + &(1..=count).map(level).collect::<String>();
        let mut folder = Folder::with("a.dxf", drawing(&blocks, &format!("0 INSERT 2 {count}")));
        folder.options.limits.triangles = 50_000;
        folder
    };
    levels(100, 2).expect_refusal(IMPORT, &["lines and arcs", "limit of 10000"]);
    let mut heap = folder(&"0 CIRCLE 10 1 20 1 40 0.5 ".repeat(200));
    heap.options.limits.triangles = 50_000;
    heap.expect_refusal(IMPORT, &["lines and arcs", "limit of 10000"]);
    levels(300, 1).expect_refusal(IMPORT, &["nesting", "limit of 250"]);
    let array = drawing(&format!("0 BLOCK 2 B {} 0 ENDBLK", square(1.0, "0")), "0 INSERT 2 B 70 1e9 71 1e9");
    Folder::with("a.dxf", array).expect_refusal("a.dxf", &["limit of 1000000"]);
}
