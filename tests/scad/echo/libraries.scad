use <parts/first.scad>
use <parts/second.scad>
include <parts/settings.scad>
include <parts/missing.scad>
width = 3;
$fn = 9;
echo(width, twice_width, which(), sin(1), sees_model());
// A used file's top level runs with the caller's specials, and its own outrank them.
echo(scaled(), let ($scale = 2) scaled(), let ($scale = 3) scaled(), scaled(), resolution(), resolution($fn = 4), $fn);
wrap() echo($fn);
