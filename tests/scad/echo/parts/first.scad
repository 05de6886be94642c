$fn = 7;
size = is_undef($scale) ? 10 : 10 * $scale;
echo("the statements of a used file do not run");
function which() = "first";
function sin(x) = "own sine";
function scaled() = size;
function resolution() = $fn;
function sees_model() = width;
module wrap() children();
