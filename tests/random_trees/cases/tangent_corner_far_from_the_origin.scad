// A cylinder touches an edge of a revolved wedge.
p = 0;
module a() difference() {
translate([0.5 + -1 * p, 1, 0]) rotate([0, 0, 180]) scale([1, 1, 1]) rotate_extrude(angle = 90) polygon([[2, 0.5], [0.5, 1], [1 + 1 * p, 0], [1, -0.5], [2.5 + 1 * p, -1 + -1 * p]]);
translate([0, 0, 1]) rotate([0, 180, 0]) scale([1, 1, 1]) cylinder(2 + -1 * p, 1, 1);
}
module b() translate([0.5, 0, 0]) rotate([0, 0, 0]) scale([1, 1, 1]) cube([1, 0.5, 1.5]);
