//! `text`, in a font that the tests make.

use shapegrad::{Axis, Measure};

use crate::font::{ADVANCE, KERNING, UNITS_PER_EM, font};
use crate::{Folder, assert_mentions, assert_near};

/// At the default size, OpenSCAD's length of a font unit in an outline, in the extent of the ink, and in an advance.
const UNIT: f64 = 10.0 * 64e-5;
const INK: f64 = UNIT / 1.024;
const STEP: f64 = 10.0 / 0.72 / 1.024 / UNITS_PER_EM as f64;

fn folder() -> Folder {
    let folder = Folder::with("plain.ttf", font("Test Bars", "Regular", 200));
    folder.write("fonts/BOLD.TTF", font("Test Bars", "Bold", 300));
    folder
}

fn in_font(name: &str, arguments: &str) -> String {
    format!("use <fonts/BOLD.TTF> use <plain.ttf> s = 10; k = 1; text({arguments}, font = \"{name}\");")
}

fn model(arguments: &str) -> String {
    in_font("Test Bars", arguments)
}

#[test]
fn glyphs_are_filled_by_the_non_zero_rule() {
    for (letter, area) in [("I", 200e3), ("O", 280e3), ("X", 280e3), ("IOX", 760e3)] {
        folder().expect(&model(&format!("\"{letter}\"")), area * UNIT * UNIT, &[]);
    }
}

#[test]
fn size_and_spacing_have_derivatives() {
    let (folder, model) = (folder(), model("\"II\", s, spacing = k"));
    assert_near(folder.size(&model).derivative("s").smooth().unwrap(), 2.0 * 400e3 * UNIT * UNIT / 10.0, 1e-10);
    let (middle, half_step) = (folder.measure(&model, Measure::Centroid(Axis::X)), f64::from(ADVANCE) * STEP / 2.0);
    assert_near(middle.value, 100.0 * UNIT + half_step, 1e-10);
    assert_near(middle.derivative("k").smooth().unwrap(), half_step, 1e-10);
}

#[test]
fn kerning_and_direction() {
    let (folder, advance) = (folder(), f64::from(ADVANCE) * STEP);
    let own = (200.0 * 100.0 + 280.0 * 300.0) / 480.0 * UNIT;
    let middle = |arguments| folder.centroid(&model(arguments), Axis::X);
    assert_near(middle("\"OI\""), own + advance * 200.0 / 480.0, 1e-10);
    assert_near(middle("\"IO\""), own + (advance + f64::from(KERNING) * STEP) * 280.0 / 480.0, 1e-10);
    assert_near(middle("\"XI\", direction = \"rtl\""), own + advance * 280.0 / 480.0, 1e-10);
    // Each glyph is in the middle of a cell that is 2000 high.
    let centre = [100.0 * UNIT - advance / 2.0, 500.0 * UNIT - 2500.0 * STEP];
    folder.expect_centre(&model("\"II\", direction = \"ttb\""), centre);
}

#[test]
fn alignment() {
    let (folder, advance) = (folder(), f64::from(ADVANCE) * STEP);
    for (arguments, x, y) in [
        ("halign = \"left\", valign = \"baseline\"", 0.0, 0.0),
        ("halign = \"center\", valign = \"center\"", advance / 2.0, 100.0 * INK),
        ("halign = \"right\", valign = \"top\", spacing = 2", 2.0 * advance, 600.0 * INK),
        ("valign = \"bottom\"", 0.0, -400.0 * INK),
    ] {
        folder.expect_centre(&model(&format!("\"p\", {arguments}")), [100.0 * UNIT - x, 100.0 * UNIT - y]);
    }
}

#[test]
fn curves_are_fine_or_openscads_chords() {
    let (folder, exact) = (folder(), 120e3 * UNIT * UNIT);
    let area = folder.size(&model("\"n\""));
    assert!((area.value - exact).abs() <= area.error && area.error < 0.01 * exact, "{area:?}");
    assert_mentions(&area.warnings.concat(), &["`text`", "approximated"]);
    // A parabola's n chords miss 1/n² of it.
    folder.expect(&model("\"n\", $fn = 16"), exact * 8.0 / 9.0, &[]);
    folder.faceted().expect(&model("\"n\""), exact * 15.0 / 16.0, &[]);
}

#[test]
fn fonts_are_found_by_family_and_style() {
    let folder = folder();
    let expect = |name, stem: f64, words| folder.expect(&in_font(name, "\"I\""), stem * 1e3 * UNIT * UNIT, words);
    expect("testbars", 200.0, &[]);
    expect("Test Bars:style=Bold", 300.0, &[]);
    expect("No Such Family, Test Bars:bold", 300.0, &[]);
    expect("Test Bars:style=Italic", 200.0, &["`Test Bars:style=Italic` is not installed", "Test Bars:style=Regular"]);
    assert_mentions(&folder.warnings(&in_font("No Such Family", "\"I\"")), &["`No Such Family` is not installed"]);

    folder.write("plain.ttf", font("Liberation Sans", "Regular", 100));
    expect("", 100.0, &[]);
    expect("Helvetica Neue, Liberation Sans", 100.0, &[]);
}

#[test]
fn what_cannot_be_written_is_a_warning() {
    folder().expect(&model("\"Q\""), 1e4 * UNIT * UNIT, &["no 'Q'"]);
    folder().expect("square(1); text(12); text(\"\");", 1.0, &["`str`"]);
    folder().expect("use <gone.otf> square(1);", 1.0, &["gone.otf"]);
}
