// A spline through 16 points on evenly spaced rays, symmetric about both axes. It starts as an ellipse with semi-axes 2 and 1.
use <shapegrad.scad>

radii = [for (angle = [0 : 22.5 : 90]) 2 / norm([cos(angle), 2 * sin(angle)])];

spline([for (k = [0 : 15]) radii[min(k % 8, 8 - k % 8)] * [cos(22.5 * k), sin(22.5 * k)]]);
