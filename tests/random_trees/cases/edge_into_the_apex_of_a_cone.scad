// The apex of a cone lies on a torus.
p = 0;
module a() translate([0, -0.5, -0.5]) rotate([0, 0, 0]) scale([1, 1, 1]) cylinder(0.5, 0.5, 0);
module b() translate([1 + 1 * p, 0.5 + 2 * p, 0]) rotate([0, 270, 0]) scale([1, 1, 1]) rotate_extrude(angle = 360) translate([1, 0.5]) circle(0.5);
