// A torus follows the rim of a cylinder to a high order.
p = 0;
module a() translate([0, 0 + 1 * p, 0]) rotate([180, 0, 0]) scale([1, 1, 1]) rotate_extrude(angle = 360) union() {
polygon([[2.5, 1.5], [0.5, 1.5], [0.5, -0.5], [2.5 + 2 * p, -0.5 + -2 * p]]);
translate([1.5, -0.5]) circle(1 + 2 * p);
}
module b() translate([0, 0, 0]) rotate([0, 0, 270]) scale([1, 1, 1]) rotate_extrude(angle = 180) translate([1.5, 0.5]) circle(1 + 1 * p);
