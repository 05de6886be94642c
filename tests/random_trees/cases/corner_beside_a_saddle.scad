// Two equal cylinders cross, and an end is 3e-6 from where they touch.
p = 0;
module a() translate([0, 0, 0]) rotate([180, 0.00015239724984772202, 0]) scale([1, 1, 1]) cylinder(1.0001840133467632, 1, 1);
module b() intersection() {
translate([0, 0, 0]) rotate([90, 0, 0]) scale([1, 1, 1]) cylinder(2, 1, 1);
translate([0.499891262499306, 0.00012744791220432064, 1]) rotate([0, 270, 0]) scale([1, 1.0001443355607822, 1]) sphere(1.5);
}
