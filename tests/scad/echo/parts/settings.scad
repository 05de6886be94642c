width = 1;
twice_width = 2 * width;
echo("included");
