// Two flush sides pivot against one another just where a circle presses through both.
p = 0;
module a() difference() {
translate([1 + -1 * p, 0]) circle(1 + -1 * p);
polygon([[2, 0.5 + -1 * p], [1, 0.5 + -1 * p], [0.5, -1 + -1 * p], [2.5, -1 + -1 * p]]);
}
module b() difference() {
polygon([[2, 0], [1, 0], [0.5, -1.5], [2.5, -1.5]]);
polygon([[2.5, 1], [0.5, 1], [0.5 + -2 * p, -1 + -2 * p], [1.5, -1], [2.5, -1]]);
}
