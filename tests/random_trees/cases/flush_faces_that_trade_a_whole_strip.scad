// A face pivots on a flush one, about the middle of their edge.
p = 0;
module a() union() {
translate([1, 0, 0]) rotate([270 + 60 * p, 270 + 60 * p, 0]) scale([1, 1, 1.5]) linear_extrude(2) polygon([[1.5, 0.5], [1, 1], [0.5, 0.5], [0.5, -0.5], [1.5, -0.5]]);
translate([-0.5, 0, 0]) rotate([180, 90, 0]) scale([1, 1, 1]) cube([2, 1, 0.5]);
}
module b() translate([-0.5, 0, 0 + -1 * p]) rotate([0, 0, 270]) scale([1, 1, 1]) cube([1.5, 2 + -1 * p, 0.5]);
