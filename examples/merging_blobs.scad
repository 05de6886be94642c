// Two tall blobs, as a level set of 22 x 22 coefficients.
use <shapegrad.scad>

function blob(p, centre) = 1 - norm([(p.x - centre) / 1.1, p.y / 3.6]);
function start(p) = max(-1, min(0.5, max(blob(p, -1.35), blob(p, 1.35))));

values = [for (i = [0 : 21]) [for (j = [0 : 21]) start([i - 10.5, j - 10.5] / 2)]];

level_set(values, box = [[-5, -5], [5, 5]]);
