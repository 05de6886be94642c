use <shapegrad.scad>
r = 1.5;
material(density = 2) linear_extrude(1) {
    implicit(function(p) r - max(abs(p.x), norm(p) / 2), box = [[-2, -2], [2, 2]]);
    level_set([[-1, -1, -1], [-1, 3, -1], [-1, -1, -1]], [[3, 0], [5, 2]]);
    spline([[0, 4], [2, 5], [0, 7]]);
    blend(0.5) { translate([8, 0]) circle(r); translate([9, -3]) square([1, 6]); }
}
