//! Making new inputs from old ones, with no knowledge of their format.
//!
//! An input is cut into tokens: numbers, words and single bytes. Most edits swap a token for another of its class, or
//! move whole lines, which tends to leave something that parses and so reaches the code behind the parser. The rest
//! damage it as disks, editors and careless programs do.

use std::ops::Range;

use rand::Rng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

/// Bytes in a mutant: room for nesting far past every limit, and for work that is quadratic to show.
const LONGEST: usize = 1 << 16;

/// Numbers at the edges of the integer and floating-point types, and near-misses of numbers.
const NUMBERS: &str = "0 -0 1 -1 2 3 0.5 7 90 180 360 255 256 65535 65536 1000000 2147483647 -2147483648 4294967295 \
    4294967296 9007199254740993 18446744073709551615 99999999999999999999 1e-9 1e9 1e38 1e154 1e308 -1e308 1e999 \
    1e-160 1e-320 1.0000000000000002 .5 5. 1e 0x10 1,5 nan inf";

/// Bytes that trouble any reader of text: line ends, marks, and characters of each length in UTF-8.
const ODDITIES: &str = "\0|\r|\r\n|\n|\t| |\"|'|\\|é|€|𝄞|İ|\u{a0}|\u{feff}|\u{2028}|“|”|−";

/// Fields of a binary file: counts at the edges of their range, and single-precision infinity, NaN and extremes.
const FIELDS: [u32; 8] = [0, 1, 0xffff, 0x7fff_ffff, 0xffff_ffff, 0x7f80_0000, 0x7f7f_ffff, 0x8000_0000];

#[derive(Clone, Copy, PartialEq)]
enum Class {
    Number,
    Word,
    Sign,
}

pub struct Mutator<'a> {
    seeds: &'a [Vec<u8>],
    /// The format's own pieces.
    words: &'a [&'a str],
    numbers: Vec<&'a str>,
    oddities: Vec<&'a str>,
}

impl<'a> Mutator<'a> {
    pub fn new(seeds: &'a [Vec<u8>], words: &'a [&'a str]) -> Self {
        Self { seeds, words, numbers: NUMBERS.split(' ').collect(), oddities: ODDITIES.split('|').collect() }
    }

    pub fn mutant(&self, parent: &[u8], random: &mut ChaCha8Rng) -> Vec<u8> {
        let mut input = parent.to_vec();
        let most_edits = 1 << random.random_range(0..4);
        for _ in 0..random.random_range(1..=most_edits) {
            let (range, replacement) = self.edit(&input, random);
            input.splice(range, replacement);
            input.truncate(LONGEST);
        }
        if random.random_ratio(1, 50) { in_utf16(&input, random.random()) } else { input }
    }

    /// Some bytes of the input, and what to put in their place.
    fn edit(&self, input: &[u8], random: &mut ChaCha8Rng) -> (Range<usize>, Vec<u8>) {
        let donor = self.seeds.choose(random).unwrap();
        let (any, number) = (token(input, None, random), token(input, Some(Class::Number), random));
        let (word, before) = (token(input, Some(Class::Word), random), any.start..any.start);
        let anywhere = random.random_range(0..=input.len());
        let one_of = |list: &[&str], random: &mut ChaCha8Rng| list.choose(random).unwrap().as_bytes().to_vec();
        match random.random_range(0..32) {
            0..6 => (number, one_of(&self.numbers, random)),
            6..9 => (number, donor[token(donor, Some(Class::Number), random)].to_vec()),
            9..12 => (word, donor[token(donor, Some(Class::Word), random)].to_vec()),
            12..15 => (number, one_of(self.words, random)),
            15 => (word, one_of(self.words, random)),
            16 | 17 => (before, one_of(self.words, random)),
            18 | 19 => (line(input, random), Vec::new()),
            20 | 21 => {
                let at = line(input, random).start;
                (at..at, donor[line(donor, random)].to_vec())
            }
            22 => (any, Vec::new()),
            23 => (any, donor[token(donor, None, random)].to_vec()),
            24 => (anywhere..anywhere, one_of(&self.oddities, random)),
            25 => (phrase(input, random), Vec::new()),
            26 => (before, donor[phrase(donor, random)].to_vec()),
            27 => {
                let repeated = if random.random() { phrase(input, random) } else { line(input, random) };
                let times = (1 << random.random_range(1..13)).min(LONGEST / repeated.len().max(1));
                (repeated.clone(), input[repeated].repeat(times))
            }
            28 => (anywhere..input.len(), Vec::new()),
            29 => (anywhere..input.len().min(anywhere + 1), vec![random.random()]),
            30 => (anywhere..input.len().min(anywhere + 4), FIELDS.choose(random).unwrap().to_le_bytes().to_vec()),
            _ => (line(input, random).start..input.len(), donor[line(donor, random).start..].to_vec()),
        }
    }
}

/// The class and the length of the token at the start of some bytes.
fn first_token(bytes: &[u8]) -> (Class, usize) {
    let run = |inside: fn(&u8) -> bool| bytes.iter().take_while(|byte| inside(byte)).count();
    match bytes[0] {
        b'0'..=b'9' => (Class::Number, run(|byte| byte.is_ascii_digit() || *byte == b'.')),
        b'a'..=b'z' | b'A'..=b'Z' | b'$' => (Class::Word, run(|b| b.is_ascii_alphabetic() || b"_$".contains(b))),
        _ => (Class::Sign, 1),
    }
}

/// The first token of a class after a random place, or failing that the last one before it, or the empty range.
fn token(input: &[u8], wanted: Option<Class>, random: &mut ChaCha8Rng) -> Range<usize> {
    let place = random.random_range(0..=input.len());
    let (mut found, mut at) = (place..place, 0);
    while at < input.len() {
        let (class, length) = first_token(&input[at..]);
        if wanted.is_none_or(|wanted| wanted == class) {
            found = at..at + length;
            if found.end > place {
                break;
            }
        }
        at += length;
    }
    found
}

/// A few tokens in a row, such as `(a + ` or `<g>`.
fn phrase(input: &[u8], random: &mut ChaCha8Rng) -> Range<usize> {
    let mut range = token(input, None, random);
    for _ in 0..random.random_range(0..8) {
        if range.end < input.len() {
            range.end += first_token(&input[range.end..]).1;
        }
    }
    range
}

/// A random line with its end.
fn line(input: &[u8], random: &mut ChaCha8Rng) -> Range<usize> {
    let place = random.random_range(0..=input.len());
    let start = input[..place].iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
    start..input[place..].iter().position(|&byte| byte == b'\n').map_or(input.len(), |end| place + end + 1)
}

fn in_utf16(input: &[u8], marked: bool) -> Vec<u8> {
    let text = String::from_utf8_lossy(input);
    marked.then_some(0xfeff).into_iter().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect()
}
