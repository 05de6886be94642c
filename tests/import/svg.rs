//! SVG. Where a rule is OpenSCAD's own, the expected values are from OpenSCAD 2021.01.

use std::f64::consts::PI;

use shapegrad::Measure;

use crate::{Folder, as_saved, assert_mentions, assert_near};

const IMPORT: &str = "import(\"a.svg\");";
const PAGE: &str = "width='100mm' height='100mm' viewBox='0 0 100 100'";
const BAR: &str = "<rect x='10' y='20' width='30' height='10'/>";

fn text(page: &str, body: &str) -> String {
    format!("<?xml version='1.0'?>\n<!-- Ø -->\n<svg xmlns='http://www.w3.org/2000/svg' {page}>\n{body}\n</svg>\n")
}

fn picture(body: &str) -> Folder {
    Folder::with("a.svg", text(PAGE, body))
}

#[test]
fn a_picture_however_it_was_saved() {
    let text = text(PAGE, "<path d='M0,0\nh10&#10;v10z'/>");
    let prefixed = text.replace("<svg", "<s:svg").replace("</svg", "</s:svg").replace("<path", "<s:path");
    let declared = text.replace("<!-- Ø -->", "<!DOCTYPE svg [<!ENTITY a 'b'>]>");
    for bytes in as_saved(&text).into_iter().chain([prefixed.into(), declared.into()]) {
        Folder::with("A.Svg", bytes).expect("A.Svg", 50.0, &[]);
    }
}

#[test]
fn the_page_sets_the_scale_and_the_origin() {
    let point = 25.4 / 72.0;
    for (page, scale, centre) in [
        (PAGE, 1.0, [25.0, 75.0]),
        ("", 1.0, [25.0, -25.0]),
        ("width='96px' height='96px'", 1.0, [25.0, 0.4]),
        ("viewBox='0 0 200 100'", point, [25.0 * point, 75.0 * point]),
        ("width='1in' height='6pc' viewBox='0,0,100,100'", 0.254, [6.35, 19.05]),
        ("width='50%' height='50%' viewBox='0 0 200 100'", 1.0, [25.0, 75.0]),
        ("width='40cm' height='20cm' viewBox='5 7 200 100'", 2.0, [40.0, 136.0]),
        ("width='400mm' height='100mm' viewBox='0 0 200 100'", 1.0, [125.0, 75.0]),
        (
            "width='200mm' height='300mm' viewBox='0 0 200 100' preserveAspectRatio='xMaxYMax slice'",
            3.0,
            [-325.0, 225.0],
        ),
    ] {
        let folder = Folder::with("a.svg", text(page, BAR));
        folder.expect(IMPORT, 300.0 * scale * scale, &[]);
        folder.expect_centre(IMPORT, centre);
    }
}

#[test]
fn dpi_has_a_derivative_and_center_takes_the_true_box() {
    let area = Folder::with("a.svg", text("viewBox='0 0 90 70'", BAR)).size("d = 25.4; import(\"a.svg\", dpi = d);");
    assert_near(area.value, 300.0, 1e-12);
    assert_near(area.derivative("d").smooth().unwrap(), -600.0 / 25.4, 1e-10);
    let dome = picture("<path d='M0 50a6 6 0 0 1 12 0z'/>");
    dome.expect_centre("import(\"a.svg\", center = true);", [0.0, 8.0 / PI - 3.0]);
}

#[test]
fn basic_shapes_and_arcs_are_exact() {
    for (body, area) in [
        ("<circle cx='5' r='2'/>", 4.0 * PI),
        ("<ellipse rx='3' ry='2' transform='rotate(30) skewX(20)'/>", 6.0 * PI),
        ("<rect width='40' height='40' rx='10'/>", 1200.0 + 100.0 * PI),
        ("<rect width='40' height='40' rx='30' ry='5'/>", 1200.0 + 100.0 * PI),
        ("<polygon points='0,0 10,0 10,10'/>", 50.0),
        ("<path d='M0 0H10A10 10 0 1 0 0 10z'/>", 75.0 * PI),
        ("<path d='M0 0a1 1 0 0120 0z'/>", 50.0 * PI),
        ("<path d='M0 0h10v10h-10z m5 5h10v10h-10z'/>", 150.0),
        ("<path d='M0 0h10v10h-10z'/><path d='M5 5h10v10H5V5' fill='none' stroke-width='4'/>", 175.0),
        ("<g transform='scale(2)'><g transform='matrix(1 0 0 -3 0 0)'><rect width='1' height='1'/></g></g>", 12.0),
        ("<defs><circle r='9'/></defs><rect width='1' height='2'/><circle r='0'/><rect width='0' height='9'/>", 2.0),
    ] {
        picture(body).expect(IMPORT, area, &[]);
    }
    assert_near(
        picture("<rect width='40' height='40' rx='10'/>").measure(IMPORT, Measure::Perimeter).value,
        80.0 + 20.0 * PI,
        1e-10,
    );
    let turned = "<g transform='translate(5) rotate(90 1 1)'><rect width='2' height='1' transform='skewX(45)'/></g>";
    picture(turned).expect_centre(IMPORT, [6.5, 98.5]);
}

#[test]
fn bezier_curves_are_within_their_stated_error() {
    for (data, exact, faceted) in [
        ("M0 0Q10 20 20 0z", 400.0 / 3.0, 133.0),
        ("M0 0q5 5 10 0t10 0z", 100.0 / 3.0, 33.25),
        ("M0 0C0 20 20 20 20 0z", 240.0, 239.001),
        ("M0 0c0 20 20 20 20 0s20-20 20 0z", 480.0, 478.002),
    ] {
        let folder = picture(&format!("<path d='{data}'/>"));
        let area = folder.size(IMPORT);
        assert!((area.value - exact).abs() <= area.error && area.error < 1e-3 * exact, "{data}: {area:?}");
        assert_mentions(&area.warnings.concat(), &["SVG", "approximated"]);
        assert_near(folder.faceted().size(IMPORT).value, faceted, 1e-6);
    }
}

#[test]
fn facets_are_openscads() {
    for (body, area) in [
        ("<circle r='10'/>", 2000.0 * (PI / 20.0).sin()),
        ("<rect width='40' height='40' rx='10'/>", 1200.0 + 1800.0 * (PI / 18.0).sin()),
        ("<path d='M0 0A10 10 0 0 1 20 0z'/>", 700.0 * (PI / 14.0).sin()),
    ] {
        picture(body).faceted().expect("import(\"a.svg\", $fn = 5);", area, &[]);
    }
}

#[test]
fn open_paths_are_stroked() {
    let corner = |style: &str| picture(&format!("<path d='M0 0h10v10' {style}/>"));
    corner("").expect(IMPORT, 21.0, &[]);
    corner("style='stroke-width:4;stroke-linecap:butt'").expect(IMPORT, 80.0, &[]);
    corner("stroke-width='4' transform='scale(2,1)'").expect(IMPORT, 192.0, &[]);
    corner("stroke-width='4' stroke-linejoin='bevel'").expect(IMPORT, 96.0 - (8.0_f64.sqrt() - 2.0).powi(2), &[]);
    let round = corner("stroke-width='4' stroke-linecap='round' stroke-linejoin='round'").size(IMPORT);
    assert!((round.value - (76.0 + 5.0 * PI)).abs() <= round.error && round.error < 0.01, "{round:?}");
    picture("<line x2='10'/><polyline points='0,5 10,5 10,15'/>").expect(IMPORT, 32.0, &[]);
}

#[test]
fn what_openscad_ignores_is_a_warning_in_a_model_and_counts_in_a_file() {
    let unit = "<rect id='a' width='1' height='1'/>";
    for (body, imported, whole, word) in [
        (
            format!("<defs>{unit}</defs><use xlink:href='#a'/><use href='#a' x='3' transform='scale(2)'/>"),
            0.0,
            5.0,
            "`use`",
        ),
        (format!("<g style='display:none'>{unit}</g>"), 1.0, 0.0, "hidden"),
        (format!("<clipPath>{unit}</clipPath>"), 1.0, 0.0, "clipPath"),
        (
            format!("<symbol id='s' viewBox='0 0 1 1'>{unit}</symbol><use href='#s' width='3' height='3'/>"),
            1.0,
            9.0,
            "symbol",
        ),
        ("<rect width='0.125in' height='1px'/>".into(), 0.0, 12.0, "unit"),
    ] {
        let folder = picture(&(body + BAR));
        folder.expect(IMPORT, 300.0 + imported, &[word]);
        folder.expect("a.svg", 300.0 + whole, &[]);
    }
    picture(&format!("<text>A</text>{BAR}")).expect("a.svg", 300.0, &["`text`"]);
}

#[test]
fn damage_is_refused_with_its_place() {
    picture("<path d='M0 0 L1 x'/>").expect_refusal(IMPORT, &["a.svg:4:1", "`d` of this `path`"]);
    picture("<g transform='spin(3)'/>").expect_refusal(IMPORT, &["a.svg:4:1", "`transform`"]);
    picture("<polygon points='0 0 1'/>").expect_refusal(IMPORT, &["a.svg:4:1", "no y"]);
    picture("<path d='M0 0L1e300 1 0 1z'/>").expect_refusal(IMPORT, &["a.svg:4:1", "too large"]);
    picture("<g>").expect_refusal(IMPORT, &["a.svg:5:1", "XML"]);
    picture("<g id='a'><use href='#a'/></g>").expect_refusal("a.svg", &["a.svg:4", "uses itself"]);
    Folder::with("a.svg", format!("<svg>{BAR}")).expect_refusal(IMPORT, &["ends inside"]);
    Folder::with("a.svg", "<html/>").expect_refusal(IMPORT, &["a.svg:1:1", "`svg`"]);
}

#[test]
fn limits_on_copies_and_nesting() {
    picture(&"<g>".repeat(100_000)).expect_refusal(IMPORT, &["nesting", "limit of 250"]);
    let level = |id: usize| format!("<g id='{id}'><use href='#{0}'/><use href='#{0}'/></g>", id + 1);
    let mut folder = picture(&((0..60).map(level).collect::<String>() + "<g id='60'/>"));
    folder.options.limits.triangles = 50_000;
    folder.expect_refusal("a.svg", &["limit of 10000"]);
}

#[test]
fn a_style_sheet_is_not_ignored_in_silence() {
    let warnings = |sheet: &str| picture(&format!("{sheet}<rect class='a' width='2' height='3'/>")).warnings("a.svg");
    assert!(warnings("<defs><style>.a { display: none }</style></defs>").contains("style sheets are not read"));
    assert_eq!(warnings(""), "");
}
