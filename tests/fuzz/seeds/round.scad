r = 2; $fa = 30; $fs = 1;
sphere(d = r);
cylinder(h = 9, r1 = r, d2 = 1);
rotate_extrude(angle = 90) translate([-5, 0]) circle(r);
linear_extrude(3, twist = 20, slices = 2, scale = [1, 0.5]) offset(delta = 1, chamfer = true) offset(r = 0.5) square(r);
polyhedron([[0, 0, 0], [r, 0, 0], [0, 3, 0], [0, 0, 4]], [[0, 1, 2], [0, 3, 1], [1, 3, 2], [0, 2, 3]]);
linear_extrude(1) projection(cut = true) rotate([20, 0, 0]) cube(r, center = true);
