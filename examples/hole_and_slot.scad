// A 2 x 1 cantilever with a round hole at (x, y) and a slot that is centred at (u, v).
x = 1;
y = 0.3;
u = 1.1;
v = 0.65;

difference() {
    square([2, 1]);
    translate([x, y]) circle(r = 0.2);
    translate([u, v]) square([0.5, 0.2], center = true);
}
