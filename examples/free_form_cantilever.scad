// A 2 x 1 cantilever of any outline, as a level set that is the same above and below its middle.
use <shapegrad.scad>

// The lower half of the coefficients. They start as a lattice of diagonals, with a flange along the edge.
half = [for (i = [0:32]) [for (j = [0:8])
    max(0.5 - 0.3 * j, 0.25 - 0.5 * abs(cos(36 * (i - 1)) + cos(360 / 14 * (j - 1))))]];

intersection() {
    square([2, 1]);
    union() {
        level_set([for (column = half) [for (j = [0:16]) column[8 - abs(8 - j)]]], box = [[-0.01, -0.01], [2.01, 1.01]]);
        // The load always has something to pull on.
        translate([1.98, 0.39]) square([0.1, 0.22]);
    }
}
