// Numbers as they print.
echo(100000, 123456.5, 999999.5, 0.00001, 0.00001234567, 2.5e-7, -0, 1e100, 0.1 + 0.2, 1234565, 1/0, -1/0, 0/0, .5, 2.);
// Precedence.
echo(-2^2, 2^-1^2, 2^3^2, 4---3, 7 % 4 * 2, 1 + 2 < 4 == true, !1 == 2, true || false && false, 5 % -3, -5 % 3);
// Operations that are not defined give undef, or an undef element.
echo([1, 2] + [1, 2, 3], [1, "a"] + [1, 2], -[1, "a", [2]], 2 / [1, 2], [1, [2]] / 2, [] * [], "a" + "b", [1, 2] % 2);
// Linear algebra.
m = [[1, 2], [3, 4], [5, 6]];
echo([1, 2] * [3, 4], m * [1, -1], [1, 0, 2] * m, m * [[0, 1], [1, 0]], m * m, [1, 2] * [[1, 2], [3]]);
// Comparison and truth.
echo([1, 2] < [1, 2, 3], [1, "a"] < [1, 2], [0/0] == [0/0], undef < undef, 1 == true, "a" < "b", false < true);
echo([0:2] == [0:1:2.5], [0:2] < [0:3], [1:1:0] == [5:1:0], [for (v = [0, 0/0, "", [], [0], [1:1:0], undef]) !v]);
// Indices and members.
v = [1, 2, 3];
echo(v[-0.5], v[1.9], v[3], v[-1], v[0/0], v["a"], v.z, v.w, [1:2:5].step, [1:2:5][2], "añb"[1], len("añb"));
// Strings.
echo("\x41\u00e9\U01F600\q\\\"", str([1, "a"], "b", undef, [1:3]), chr(65, [66:67], [0, [68]]), ord("é"), ord(""));
// Ranges reach their end through one rounding.
echo([for (i = [0:0.1:0.7]) i], [for (i = [0:1:2.999999999999999]) i], [4:1], [1:"a"], [for (i = [0:1/0:1]) i]);
// Comprehensions.
echo([for (i = undef) i], [for (i = true) i], [each [[1], 2], each "ab", each undef], [each for (i = [1:2]) [i, i]]);
echo([for (i = [0:2], j = [i:2]) if (i != j) [i, j] else if (i) "d"], [let (a = [1, 2]) each a, (let (b = 1) for (i = v) b)]);
echo([for (i = 0, n = 1; i < 4; i = i + 1, n = n * i) n], [1,, 2,], len([for (i = [0:999999]) 1]));
// Functions as they print.
echo(function (a, b = 2) a + b * -c[1].x > 2 ? [for (i = [0:2:3], j = v) if (i) each j else "s\n"] : f(1, b = !true)^2);
echo(function () let (a = 1) assert(a, "m") echo(a) [for (i = 0; i < 2; i = i + 1) i, undef, 1e10]);
// A name may begin with a digit.
2d = 3;
echo(2d);
