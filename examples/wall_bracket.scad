// A steel wall bracket, in mm: a back plate and a shelf, with a fillet between them and a lightening hole.
back = 8;
shelf = 8;
fillet = 10;
r = 5;

difference() {
    rotate([90, 0, 0]) linear_extrude(30, center = true) difference() {
        square([60, 30]);
        translate([back, shelf]) offset(r = fillet) translate([fillet, fillet]) square(100);
    }
    translate([45, 0, -1]) cylinder(r = r, h = 32);
}
