// A quarter of a large plate with a hole. The hole is a spline, whose points follow some waves around a circle.
use <shapegrad.scad>

waves = [0, 0, 0, 0];

function distance(angle) = 1 / sqrt(1 + waves * [for (k = [1:4]) cos(2 * k * angle) / k ^ 2]);

difference() {
    square(40);
    spline([for (angle = [0:5:359]) distance(angle) * [cos(angle), sin(angle)]]);
}
