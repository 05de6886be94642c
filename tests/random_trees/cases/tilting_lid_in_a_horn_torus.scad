// Flush faces part in the throat of a horn torus.
p = 0;
module a() union() {
translate([0 + 1 * p, 0, 0]) rotate([0 + 30 * p, 180, 0]) scale([0.5, 1, 1]) cylinder(2, 1, 1);
translate([0, 0, -0.5 + 1 * p]) rotate([0, 0, 0]) scale([1, 1, 2]) rotate_extrude(angle = 360) union() {
translate([1, 0]) circle(1);
translate([1.5, 0]) circle(1);
}
}
module b() translate([-0.5, 0, 0]) rotate([0, 0, 0]) scale([1, 1, 1]) cylinder(1, 1, 1);
