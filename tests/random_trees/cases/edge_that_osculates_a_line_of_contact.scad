// The top of a torus meets a cylinder just where another torus touches that.
p = 0;
module a() translate([0, 0.5, -1]) rotate([0, 0, 135]) scale([1, 1 + -1 * p, 1]) rotate_extrude(angle = 360) translate([1, 0]) circle(0.5 + -1 * p);
module b() translate([0, -0.5, 0]) rotate([0, 0, 0]) scale([1, 1, 1]) rotate_extrude(angle = 360) union() {
polygon([[2, 1], [0.5, 0.5], [0.5, -0.5], [1, -1], [2, -1]]);
translate([1.5, -0.5]) circle(0.5);
}
