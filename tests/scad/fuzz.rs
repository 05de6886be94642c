//! Mutated programs never panic, and end the same way each time.
//!
//! `SHAPEGRAD_FUZZ=1000000 cargo test --test scad fuzz` tries that many.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use shapegrad::scad::Facets;

use crate::refusals::strict_options;
use crate::{build_with, listening};

const SHAPES: &str = "
r = 2; size = [3, 4, 5];
difference() { cube(size, center = true); rotate([10, 20, r]) cylinder(h = 9, r1 = r, d2 = 1, $fn = 6); sphere(d = r); }
intersection_for (a = [0:45:90]) rotate(a, [1, 1, 0]) scale([1, r, 1]) mirror([1, 0, 0]) cylinder(4, r, r);
linear_extrude(height = r, center = true) { polygon([[0, 0], [r, 0], [0, 3]], [[0, 1, 2]]); %square([1, r]); }
multmatrix([[1, r, 0, 1], [0, 1, 0, 0]]) color(\"red\") rotate_extrude(angle = 90) translate([-5, 0]) circle(r);
module m(n) if (n > 0) translate([n, 0, 0]) m(n - 1) children(); else #children(0); m(3) { cube(1); }
";

const SEEDS: [&str; 4] =
    [SHAPES, include_str!("echo/values.scad"), include_str!("echo/functions.scad"), include_str!("echo/scope.scad")];

const ODD_VALUES: [&str; 14] = [
    "0",
    "-1",
    "0.5",
    "1e308",
    "1e-320",
    "(1/0)",
    "(0/0)",
    "4294967296",
    "undef",
    "[]",
    "[[]]",
    "\"é\"",
    "[0:1e9]",
    "r",
];

const ODD_TEXT: [&str; 14] =
    ["\"", "\\", "\\u12", "/*", "\0", "é", "\r", "0x", "1e", "$", "!", "include <", "use <>", "function () "];

/// Words and single signs, so that most mutations leave something that parses.
fn pieces(text: &str) -> Vec<&str> {
    let in_word = |character: char| character.is_alphanumeric() || "_$.".contains(character);
    let (mut pieces, mut rest) = (Vec::new(), text);
    while let Some(first) = rest.chars().next() {
        let length = if in_word(first) { rest.find(|c| !in_word(c)).unwrap_or(rest.len()) } else { first.len_utf8() };
        pieces.push(&rest[..length]);
        rest = &rest[length..];
    }
    pieces
}

fn mutant(random: &mut ChaCha8Rng) -> String {
    let lines: Vec<&str> = SEEDS.choose(random).unwrap().split_inclusive(";\n").collect();
    let text: String = lines.into_iter().filter(|_| random.random_bool(0.6)).chain([" cube(1);"]).collect();
    let (original, mut mutated) = (pieces(&text), pieces(&text));
    let class = |piece: &str| piece.chars().next().map(|first| (first.is_ascii_digit(), first.is_alphabetic()));
    for _ in 0..random.random_range(1..12) {
        let (at, other) = (random.random_range(0..mutated.len()), *original.choose(random).unwrap());
        let number = (at..mutated.len()).find(|&i| class(mutated[i]) == Some((true, false)));
        match (random.random_range(0..40), number) {
            (0, _) => mutated[at] = "",
            (1, _) => mutated.insert(at, other),
            (2, _) => mutated.insert(at, ODD_TEXT.choose(random).unwrap()),
            (3..20, Some(number)) => mutated[number] = ODD_VALUES.choose(random).unwrap(),
            _ if class(other) == class(mutated[at]) && class(other) != Some((false, false)) => mutated[at] = other,
            _ => {}
        }
    }
    mutated.concat()
}

#[test]
fn mutated_programs_end_in_a_part_or_a_message() {
    let count = std::env::var("SHAPEGRAD_FUZZ").map_or(400, |count| count.parse().unwrap());
    let mut built = 0;
    for seed in 0..count {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let (text, facets) = (mutant(&mut random), *[Facets::Auto, Facets::OpenScad].choose(&mut random).unwrap());
        let run = || {
            let (mut options, heard) = listening(strict_options());
            options.facets = facets;
            (build_with(&text, &options).map(|part| part.warnings().to_vec()), heard())
        };
        let first = std::panic::catch_unwind(run).unwrap_or_else(|_| panic!("seed {seed} panicked on:\n{text}"));
        assert_eq!(first, run(), "seed {seed}");
        match first.0 {
            Ok(_) => built += 1,
            Err(message) => assert!(message.contains("part.scad"), "seed {seed}: {message}\n{text}"),
        }
    }
    assert!(built > count / 10, "only {built} of {count} mutants reach the end of evaluation");
}
