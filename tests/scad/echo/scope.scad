// The last value of a name stands, at the first position.
a = 1;
b = a;
early = read_late();
late = 2;
a = 100;
function read_late() = late;
echo(a, b, early);
// Arguments and defaults.
function f(a, b = a) = [a, b];
function undeclared() = extra;
echo(f(1), f(b = 2, 3), f(a = 1, 2), f(1, 2, 3), f(1, undef), undeclared(extra = 4));
// A variable that is not yet assigned is sought further out.
module inner() { before = a; a = 5; function get() = a; echo(before, a, get()); }
inner();
echo(let (x = 1, y = x + 1, x = 3) [x, y]);
let (x = 1, x = 2) assign (x = 3, y = x) echo(x, y);
// Bare braces open no scope.
{ braced = 1; }
if (true) { a = 7; echo(a, braced); } else echo("no");
// Special variables follow calls.
$s = 8;
function special() = $s;
module own_default($s = 2, c) echo($s, c, special());
own_default();
own_default($s = 3, c = $s);
echo(special(), special($s = 1), let ($s = 2) special(), [for ($s = [3, 4]) special()], special());
translate([0, 0, 0], $s = 3) { $s = 4; echo($s); }
// Children see the specials of their parent, but their assignments run before it.
module parent(x) { $k = 1; echo(x, $children, $parent_modules); children(1); children([0:0]); children(9); }
parent(a) { a = 2; k = $k; echo("first", k, $k); *echo("disabled"); echo("second", a); if (false) echo(); }
module relay() parent() { children(); echo($children, parent_module(0), parent_module(1)); }
relay() echo("relayed");
// Closures.
twice = function (g) function (x) g(g(x));
function shadowed(x) = "named";
shadowed = function (x) "literal";
module hidden(shadowed) echo(shadowed(1));
echo(twice(function (x) x * a)(2), shadowed(1), let (r = function (n) n == 0 ? 0 : 1 + r(n - 1)) r(3), twice == twice);
echo([for (g = [for (i = [1:3]) function () i]) g()]);
hidden(4);
// Recursion.
function sum(n, total = 0) = n == 0 ? total : let (next = n - 1) assert(next >= 0) sum(next, total + n);
function depth(n) = n == 0 ? 0 : 1 + depth(n - 1);
echo(sum(100000), depth(2000));
// What is unknown is skipped with all that is in it.
nowhere(echo("argument")) echo("child");
echo(nowhere(echo("argument")));
%echo("background");
for (i = [0:9999]) if (i == 0) echo("too long a range");
