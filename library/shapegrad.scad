// Shapes that shapegrad has and OpenSCAD lacks. Begin a model with `use <shapegrad.scad>`.
//
// shapegrad never reads this file: it has the true shapes built in. What follows are coarse stand-ins, so that the model can be
// previewed in OpenSCAD 2021.01 or later. Set `$cells` for finer ones, and use `shapegrad export` for a mesh to print.

// Gives its children a density: a number, or a function of a point. Where two overlap, the later one wins.
// The other properties are numbers, for stiffness and for heat.
module material(density, young, poisson, conductivity) children();

// Marks the faces of its children, so that a study can hold or load them by this name.
module tagged(name) children();

// A union whose seams are rounded with the radius r. The stand-in has no fillets.
module blend(r) union() children();

// The region inside the closed cubic spline through some points, whose parameter advances by chord length.
module spline(points) {
    n = len(points);
    h = [for (k = [0 : n - 1]) norm(points[(k + 1) % n] - points[k])];
    u = [for (k = [0 : n - 1]) (points[(k + 1) % n] - points[k]) / h[k]];
    m = _shapegrad_bends(h, u, 0 * u, 40);
    polygon([
        for (k = [0 : n - 1], step = [0 : 15])
            let(next = m[(k + 1) % n], s = h[k] * step / 16)
            points[k] + s * (u[k] - h[k] * (2 * m[k] + next) / 6) + s * s * m[k] / 2 + s * s * s * (next - m[k]) / (6 * h[k])
    ]);
}

// The points of a 2D or 3D box = [low, high] at which the function f of a point is 0 or more.
module implicit(f, box) {
    size = box[1] - box[0];
    cells = is_undef($cells) ? (len(size) == 2 ? 96 : 32) : $cells;
    counts = [for (length = size) max(1, round(cells * length / max(size)))];
    step = [for (i = [0 : len(size) - 1]) size[i] / counts[i]];
    at = function(index) [for (i = [0 : len(size) - 1]) box[0][i] + step[i] * index[i]];
    last = len(size) - 1;
    rows = last == 1 ? [for (i = [0 : counts.x - 1]) [i]] : [for (i = [0 : counts.x - 1], j = [0 : counts.y - 1]) [i, j]];
    // Each run of cells along the last axis whose middles are inside becomes one block.
    for (row = rows) {
        inside = [for (k = [0 : counts[last] - 1]) f(at([for (i = concat(row, k)) i + 0.5])) >= 0];
        ends = [for (k = [0 : counts[last]]) if ((inside[k] == true) != (k > 0 && inside[k - 1])) k];
        for (run = [0 : 2 : len(ends) - 1]) {
            block = [for (i = [0 : last]) step[i] * (i == last ? ends[run + 1] - ends[run] : 1) + step[i] / 1000];
            translate(at(concat(row, ends[run]))) if (last == 1) square(block); else cube(block);
        }
    }
}

// The points of a box at which a quadratic B-spline is 0 or more. Its coefficients are values[i][j] in 2D and values[i][j][k] in
// 3D, at least 3 along each axis. With n of them the box has n - 2 spans.
module level_set(values, box) {
    implicit(function(p) _shapegrad_spline(values, [for (i = [0 : len(p) - 1]) (p[i] - box[0][i]) / (box[1][i] - box[0][i])]), box);
}

// The walls of a "gyroid", "schwarz_p" or "schwarz_d" lattice within a box. The thickness is a number or a function of a point.
module lattice(kind, period, thickness, box) {
    implicit(
        function(p)
            let(s = [for (x = p) sin(360 * x / period)], c = [for (x = p) cos(360 * x / period)])
            1.5 * PI * (is_function(thickness) ? thickness(p) : thickness) / period - abs(
                kind == "gyroid" ? s.x * c.y + s.y * c.z + s.z * c.x
                : kind == "schwarz_p" ? c.x + c.y + c.z
                : s.x * s.y * s.z + s.x * c.y * c.z + c.x * s.y * c.z + c.x * c.y * s.z),
        box);
}

// The points where |x / a|^n + |y / b|^n + |z / c|^n <= 1, for r = [a, b, c]. With two radii it is 2D.
module superellipsoid(r, n) {
    radii = is_list(r) ? r : [r, r, r];
    on = function(way) way / pow([for (x = way) pow(abs(x), n)] * [for (x = way) 1], 1 / n);
    if (len(radii) == 2) scale(radii) polygon([for (a = [0 : 3 : 357]) on([cos(a), sin(a)])]);
    else scale(radii) hull() polyhedron(
        [for (a = [0 : 7.5 : 352.5], b = [-90 : 7.5 : 90]) on([cos(a) * cos(b), sin(a) * cos(b), sin(b)])],
        [for (i = [0 : 3 : 48 * 25 - 3]) [i, i + 1, i + 2]]);
}

// The second derivatives of a spline at its points, by Jacobi's iteration, which halves the error in each round.
function _shapegrad_bends(h, u, m, rounds) =
    rounds == 0 ? m : _shapegrad_bends(h, u, [
        for (k = [0 : len(h) - 1])
            let(j = (k + len(h) - 1) % len(h))
            (6 * (u[k] - u[j]) - h[j] * m[j] - h[k] * m[(k + 1) % len(h)]) / (2 * (h[j] + h[k]))
    ], rounds - 1);

// A B-spline at some shares of its box.
function _shapegrad_spline(values, shares, axis = 0) =
    axis == len(shares) ? values :
    let(at = shares[axis] * (len(values) - 2), k = max(0, min(floor(at), len(values) - 3)), t = at - k)
    [(1 - t) * (1 - t) / 2, 0.5 + t * (1 - t), t * t / 2] * [for (i = [k : k + 2]) _shapegrad_spline(values[i], shares, axis + 1)];
