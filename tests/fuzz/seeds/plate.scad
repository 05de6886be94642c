size = [40, 20]; wall = 2; r = 3; inner = r + wall;
assert(r >= 0);
square([size[0] + inner, size[1]]);
