use crate::folder::Folder;

#[track_caller]
fn assert_refused(folder: &Folder, arguments: &str, words: &[&str]) {
    let run = folder.run(arguments);
    assert!(run.code == Some(2) && run.stdout.is_empty(), "{run:?}");
    assert!(words.iter().all(|word| run.stderr.contains(word)), "{words:?} are not all in:\n{}", run.stderr);
}

#[test]
fn faults_in_a_study_are_shown_at_their_line() {
    let sound = "model = 'can.scad'\nminimize = 'area'\nsubject_to = ['volume >= 9']\n[variables]\nr = [5, 100]\n";
    let folder = Folder::with(&[]);
    for (from, to, words) in [
        ("can.scad", "gone.scad", ["a.toml:1:", "gone.scad"]),
        ("model = 'can.scad'", "", ["a.toml", "names no model"]),
        ("minimize", "minimse", ["a.toml:2:1", "did you mean `minimize`?"]),
        ("'area'", "'2 * aera'", ["a.toml:2:17", "did you mean `area`?"]),
        ("'area'", "area", ["a.toml:2:12", "quoted"]),
        ("'area'", "3", ["a.toml:2:12", "in quotes"]),
        ("'area'", "'area <= 3'", ["a.toml:2:", "found a comparison"]),
        ("'area'", "'perimeter'", ["a.toml:2:13", "no perimeter"]),
        ("'area'", "'compliance'", ["a.toml:2:13", "needs the material's `young`"]),
        ("'area'", "'area'\nmaximize = 'r'", ["a.toml:3:1", "one objective"]),
        ("'area'", "'initial(1 / 0)'", ["a.toml:2:13", "no initial value"]),
        ("'area'", "'ln(-r)'", ["a.toml", "`ln(-r)` has no value"]),
        ("subject_to", "constraints", ["a.toml:3:1", "`subject_to`"]),
        (" >= 9", "", ["a.toml:3:", "compares nothing"]),
        ("r = [", "radius = [", ["a.toml:5:1", "did you mean `r`?"]),
        ("[5, 100]", "[100, 5]", ["a.toml:5:", "above its upper bound"]),
        ("[5, 100]", "[inf, inf]", ["a.toml:5:", "no finite start"]),
        ("[5, 100]", "[nan, 1]", ["a.toml:5:6", "expected a number"]),
        ("[5, 100]", "[5, '0 / 0']", ["a.toml:5:10", "not a number"]),
        ("[5, 100]", "[5, 10, 100]", ["a.toml:5:5", "two bounds"]),
        ("[5, 100]", "[5, 100]\nsubject_to = ['r > 1', 'h > 1']", ["a.toml:6:1", "move it to the top"]),
        ("[5, 100]", "[5, 100]\n[material]\ndensity = -1", ["a.toml:7:", "positive"]),
        ("[5, 100]", "[5, 100]\n[material]\ndensty = 1", ["a.toml:7:1", "`density`"]),
        ("[variables]", "[“”]", ["a.toml:4:", "unknown key"]),
        ("r = [5, 100]", "“” = 1", ["a.toml:5:", "two bounds"]),
        ("r = [5, 100]", "", ["a.toml", "no variables"]),
        ("[5, 100]", &"[".repeat(100_000), ["a.toml:5:", "depth"]),
        ("[5, 100]", &" ".repeat(2 << 20), ["a.toml", "limit"]),
    ] {
        folder.write("a.toml", sound.replace(from, to));
        assert_refused(&folder, "optimize a.toml", &words);
    }
}

#[test]
fn faults_on_the_command_line_are_named() {
    let folder = Folder::with(&[("empty.scad", "difference() { cube(1); cube(2); }"), ("disc.scad", "circle(1);")]);
    for (arguments, words) in [
        ("measure gone.scad", &["gone.scad"][..]),
        ("measure part.STL", &["cannot read part.STL"]),
        ("measure empty.scad", &["empty.scad", "empty"]),
        ("measure disc.scad --of volume", &["`area`"]),
        ("measure can.scad --of 1+volumne", &["1+volumne", "  ^^^^^^^", "`volume`"]),
        ("measure can.scad --wrt radius", &["radius", "`r`"]),
        ("measure can.scad --wrt r --no-gradient", &["--no-gradient"]),
        ("measure can.scad --tol 0", &["--tol"]),
        ("measure can.scad --density nan", &["--density"]),
        ("measure can.scad --facets some", &["openscad"]),
        ("optimize can.scad", &["no variables", "--vary"]),
    ] {
        assert_refused(&folder, arguments, words);
    }
}

#[test]
fn a_strict_refusal_names_the_file_and_a_way_out() {
    let folder = Folder::with(&[(
        "ring.scad",
        "n = 6; r = 1; for (i = [1:n]) rotate(i * 360 / n) translate([9, 0]) circle(r);",
    )]);
    assert_refused(&folder, "measure ring.scad --strict", &["error: ring.scad: `n`", "leave `n` out", "--wrt"]);
    assert_eq!(folder.run("measure ring.scad --strict --wrt r").code, Some(0));
}
