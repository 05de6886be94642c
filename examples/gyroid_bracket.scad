// An angle bracket whose gusset is a gyroid lattice. Its walls go from one thickness at the root to another at the tip.
use <shapegrad.scad>

root = 1;  // [0.4:2.5]
tip = 1;   // [0.4:2.5]

module gusset() rotate([90, 0, 0]) translate([0, 0, -12]) linear_extrude(12) polygon([[0, 0], [30, 0], [0, 24]]);

difference() {
    union() {
        cube([40, 12, 2]);
        cube([2, 12, 34]);
    }
    translate([35, 6, -1]) cylinder(d = 4, h = 4);
    translate([-1, 6, 29]) rotate([0, 90, 0]) cylinder(d = 4, h = 4);
}
intersection() {
    gusset();
    lattice("gyroid", 12, function(p) root + (tip - root) * p.x / 30, box = [[0, 0, 0], [30, 12, 24]]);
}
