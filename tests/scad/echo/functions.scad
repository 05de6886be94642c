echo(abs(-2), sign(-3), sign(0/0), round(-2.5), floor(-0.5), ceil(0.2), sqrt(2), exp(1), ln(2), log(2, 8), pow(2, 0.5));
echo(floor(log(1000)), abs("a"), pow(2), len(1), version(), version_num(), version_num([2019, 5, 1]));
// Angles that are exact, and the signs of zeros.
echo(sin(30) == 0.5, cos(60) == 0.5, tan(45) == 1, tan(30) == sqrt(3) / 3, tan(90), tan(270), tan(100));
echo([for (a = [-360:90:360]) [1 / sin(a), 1 / cos(a), 1 / tan(a)]]);
echo([for (a = [0:89]) if (asin(sin(a)) != a || acos(cos(a)) != a || atan(tan(a)) != a) a]);
echo([for (a = [-180:179]) if (atan2(sin(a), cos(a)) != a) a]);
// Angles that are nearly whole.
echo(asin(1e-20), atan(1e-20), atan2(2.999e-14 * PI / 180, 1), atan2(3.001e-14 * PI / 180, 1));
echo([for (a = [10:10:80]) acos(cos(a + 3e-14)) - a], [for (a = [10:10:80]) atan(tan(a + 1e-14)) - a]);
echo(min(3, 1, 2), max([1, 5, 2]), max(1, 0/0), max(0/0, 1), max([[1], [2]]), min(["b", "a"]), max([]), max([1], 2));
echo(norm([3, 4]), norm([]), norm([1, "a"]), cross([1, 2, 3], [4, 5, 6]), cross([1, 2], [3, 4]), cross([1], [2]));
echo(concat([1], 2, [[3]], "ab", [0:1]), [for (v = [undef, true, 1, 0/0, "", [], [0:1], function () 1])
    [is_undef(v), is_bool(v), is_num(v), is_string(v), is_list(v), is_function(v)]], is_undef(nowhere));
table = [[2, 20], [0, 0], [1, 4]];
echo([for (key = [-1, 0, 0.25, 1, 1.5, 3]) lookup(key, table)], lookup(1, []), lookup("a", table));
rows = [["a", 1], ["b", 2], ["a", 3], [4, "dog"]];
echo(search("ab", "abcab"), search("az", "abcab", 0), search("az", rows), search("a", rows, 2), search("a", [1]));
echo(search(2, [1, 2, 2], 0), search(3, rows, 1, 1), search(["b", "z", 4], rows), search(["a", "z"], rows, 0));
echo(search([[1, 2]], [[0, 1], [1, 2]]), search(true, [true]), search("1", [[12]]));
echo([for (seed = [0, 1, -1, 0.5, 4294967297, 1e100, -1/0]) rands(0, 10, 2, seed)], rands(5, 1, 2.7, 42));
