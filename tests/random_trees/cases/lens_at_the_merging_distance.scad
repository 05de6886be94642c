// The ends of two cylinders overlap in a wedge of 2e-13 rad.
p = 0;
module a() union() {
translate([0, 1, 0]) rotate([0, 90, 0]) scale([1.0000000000144564, 1, 1]) cylinder(1.5, 1, 1);
translate([1, 0, 0]) rotate([0.0000000011752728781548126, 0, 0]) scale([2.0000000000085163, 1, 1]) cube([1.9999999999895701, 0.9999999999868755, 0.5]);
}
module b() intersection() {
translate([-0.5, 0, 0]) rotate([270, 0.000000000016227474868617344, 0]) scale([1, 1, 1]) cylinder(1.5, 0.5000000000001353, 0.5000000000001353);
translate([-1, 0, 0]) rotate([90, 180, 0.000000000009351579175335986]) scale([1, 1.000000000014803, 1]) cylinder(1.0000000000084817, 0.5, 0.5);
}
