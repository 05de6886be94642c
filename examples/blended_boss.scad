// A boss on a plate, with a fillet around its foot.
use <shapegrad.scad>

fillet = 1;  // [0.5:7]

blend(fillet) {
    translate([-16, -16, -8]) cube([32, 32, 8]);
    cylinder(r = 6, h = 14);
}
