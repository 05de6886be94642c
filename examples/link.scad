// A flat link from a pin at the origin to one at [length, 0], in metres.
length = 0.16;
width = 0.024;
thickness = 0.006;
layer = 0;      // the links of a linkage lie side by side
hole = 0;       // the radius of three lightening holes
weight = 0;     // the radius of a counterweight
place = [-0.03, 0];  // and its centre
tip = [0, 0];   // a point that an arm reaches out to

module bar(from, to) hull() for (end = [from, to]) translate(end) circle(d = width);

translate([0, 0, layer * 1.5 * thickness]) linear_extrude(thickness) difference() {
  union() {
    bar([0, 0], [length, 0]);
    if (tip != [0, 0]) bar([tip.x, 0], tip);
    if (weight > 0) {
      bar([0, 0], place);
      translate(place) circle(weight);
    }
  }
  for (x = [0, length]) translate([x, 0]) circle(d = width / 3);
  if (hole > 0) for (share = [0.25, 0.5, 0.75]) translate([share * length, 0]) circle(hole);
}
