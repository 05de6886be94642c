//! A TrueType font of a few plain glyphs, so that no test depends on what is installed.

/// One unit is one of the pixels to which glyphs are fitted, so fitting moves nothing.
pub const UNITS_PER_EM: i32 = 2170;
pub const ADVANCE: i32 = 800;
/// Between `I` and `O`.
pub const KERNING: i32 = -100;

/// Points, and whether each is on the curve.
type Contour = Vec<(i32, i32, bool)>;

/// The box between two corners, clockwise if they are given from the lower left.
fn bar([x0, y0]: [i32; 2], [x1, y1]: [i32; 2]) -> Contour {
    [(x0, y0), (x0, y1), (x1, y1), (x1, y0)].map(|(x, y)| (x, y, true)).into()
}

fn words(numbers: &[i32]) -> Vec<u8> {
    numbers.iter().flat_map(|&number| (number as u16).to_be_bytes()).collect()
}

fn glyph(contours: &[Contour]) -> Vec<u8> {
    let points = contours.concat();
    let [xs, ys]: [Vec<i32>; 2] = [points.iter().map(|p| p.0).collect(), points.iter().map(|p| p.1).collect()];
    let [left, foot] = [&xs, &ys].map(|all| *all.iter().min().unwrap());
    let [right, top] = [&xs, &ys].map(|all| *all.iter().max().unwrap());
    let mut bytes = words(&[contours.len() as i32, left, foot, right, top]);
    (1..=contours.len()).for_each(|count| bytes.extend(words(&[contours[..count].concat().len() as i32 - 1])));
    bytes.extend(words(&[0]));
    bytes.extend(points.iter().map(|point| u8::from(point.2)));
    for all in [xs, ys] {
        bytes.extend(words(&all.iter().scan(0, |last, &x| Some(x - std::mem::replace(last, x))).collect::<Vec<_>>()));
    }
    bytes.resize(bytes.len().next_multiple_of(2), 0);
    bytes
}

/// A font whose `I` is a bar of this width, `O` a frame, `X` two bars that cross, `n` a parabola and `p` a bar that descends.
pub fn font(family: &str, style: &str, stem: i32) -> Vec<u8> {
    let glyphs = [
        ('\0', vec![bar([0, 0], [100, 100])]),
        ('I', vec![bar([0, 0], [stem, 1000])]),
        ('O', vec![bar([0, 0], [600, 1000]), bar([500, 100], [100, 900])]),
        ('X', vec![bar([0, 400], [600, 600]), bar([200, 0], [400, 1000])]),
        ('n', vec![vec![(0, 0, true), (300, 600, false), (600, 0, true)]]),
        ('p', vec![bar([0, -400], [200, 600])]),
    ];
    let (count, outlines) = (glyphs.len() as i32, glyphs.each_ref().map(|(_, contours)| glyph(contours)));
    let starts: Vec<i32> = (0..=glyphs.len()).map(|index| outlines[..index].concat().len() as i32 / 2).collect();
    let groups =
        (1..count).zip(&glyphs[1..]).flat_map(|(id, &(letter, _))| [0, letter as i32, 0, letter as i32, 0, id]);
    let characters =
        [0, 1, 3, 10, 0, 12, 12, 0, 0, 16 + 12 * (count - 1), 0, 0, 0, count - 1].into_iter().chain(groups);
    let [family, style] =
        [family, style].map(|name| name.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>());
    let [first, second] = [family.len(), style.len()].map(|length| length as i32);
    let names = words(&[0, 2, 30, 3, 1, 0x409, 1, first, 0, 3, 1, 0x409, 2, second, first]);
    let head = [1, 0, 1, 0, 0, 0, 0x5F0F, 0x3CF5, 0b1011, UNITS_PER_EM];
    let tables: [(&[u8; 4], Vec<u8>); 10] = [
        (b"cmap", words(&characters.collect::<Vec<_>>())),
        (b"glyf", outlines.concat()),
        (b"head", words(&[&head[..], &[0; 8], &[0, -400, 600, 1000, 0, 8, 2, 0, 0]].concat())),
        (b"hhea", words(&[&[1, 0, 1500, -500, 0, ADVANCE][..], &[0; 11], &[count]].concat())),
        (b"hmtx", words(&[ADVANCE, 0].repeat(glyphs.len()))),
        (b"kern", words(&[0, 1, 0, 20, 1, 1, 6, 0, 0, 1, 2, KERNING])),
        (b"loca", words(&starts)),
        (b"maxp", words(&[1, 0, count, 16, 2, 0, 0, 2, 0, 0, 0, 0, 8, 8, 0, 0])),
        (b"name", [names, family, style].concat()),
        // Instructions that do nothing. A font without any would be fitted by guesswork.
        (b"prep", vec![0x18; 8]),
    ];
    let (mut directory, mut body) = (words(&[1, 0, tables.len() as i32, 128, 3, 32]), Vec::new());
    let start = directory.len() + 16 * tables.len();
    for (tag, table) in tables {
        directory.extend(tag);
        directory.extend(words(&[0, 0, 0, (start + body.len()) as i32, 0, table.len() as i32]));
        body.extend(table);
        body.resize(body.len().next_multiple_of(4), 0);
    }
    [directory, body].concat()
}
