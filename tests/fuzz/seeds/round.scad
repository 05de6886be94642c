r = 2; $fa = 30; $fs = 1;
sphere(d = r);
cylinder(h = 9, r1 = r, d2 = 1);
rotate_extrude(angle = 90) translate([-5, 0]) circle(r);
