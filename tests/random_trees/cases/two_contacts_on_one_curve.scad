// A cylinder touches a horn torus at two points of one circle.
p = 0;
module a() intersection() {
translate([0, 0, 0]) rotate([0, 90, 0]) scale([1, 1, 1]) rotate_extrude(angle = 360) translate([1 + -1 * p, 0]) circle(1 + -1 * p);
translate([0.5, 0, 0.5]) rotate([0, 0, 0]) scale([1, 1, 1]) linear_extrude(0.5) translate([1.5, 0.5]) circle(1);
}
module b() translate([0, 0.5, -1]) rotate([0, 270, 0]) scale([1, 1, 1]) rotate_extrude(angle = 360) polygon([[2, 1], [1, 1], [0.5, -0.5], [2, 0]]);
