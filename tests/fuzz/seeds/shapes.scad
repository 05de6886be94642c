r = 2; size = [3, 4, 5];
difference() { cube(size, center = true); rotate([10, 20, r]) cylinder(h = 9, r = r, $fn = 6); cube(r); }
intersection_for (a = [0:45:90]) rotate(a, [1, 1, 0]) scale([1, r, 1]) mirror([1, 0, 0]) cylinder(4, r, r);
linear_extrude(height = r, center = true) { polygon([[0, 0], [r, 0], [0, 3]], [[0, 1, 2]]); %square([1, r]); }
multmatrix([[1, r, 0, 1], [0, 1, 0, 0]]) color("red") linear_extrude(1) translate([-5, 0]) circle(r);
module m(n) if (n > 0) translate([n, 0, 0]) m(n - 1) children(); else #children(0); m(3) { cube(1); }
