// Charts. Each function gives the contents of a card, for a width in pixels.

const SERIES = ["#d6409f", "#e08a00", "#2b8ae6", "#e5484d", "#8e6c3a", "#0fa3b1"];
/** More small charts than this are not read. */
const MOST_PANELS = 12;

const scale = (label, more = {}) => ({ label, labelArrow: false, labelAnchor: "center", tickFormat: (x) => figure(x, 8), ...more });
const chart = (options) => Plot.plot({ marginLeft: 62, marginBottom: 38, marginTop: 14, ...options });
const swatches = (entries) =>
  element("p", { className: "swatches quiet" }, entries.map(([color, ...label]) => styled("", element("i", { style: `border-color: ${color}` }), label)));

/** Small charts side by side. Each item gives a heading, and then the options of its chart. */
function panels(items, width) {
  const shown = items.slice(0, MOST_PANELS);
  const columns = Math.max(1, Math.min(shown.length, Math.floor((width + 20) / 292)));
  const each = { width: (width - 20 * (columns - 1)) / columns, height: shown.length === 1 ? 300 : 190 };
  const grid = shown.map(([heading, options]) => element("div", {}, element("h3", {}, heading), chart({ ...each, ...options })));
  return [element("div", { className: "charts" }, grid), items.length > shown.length && remark(`Shown: ${shown.length} of ${items.length}.`)];
}

/** A measure along the stops, with kinks, changes of topology, failures and the stop that is on view. */
function course(data, measure, x, current, isLine) {
  const y = (stop) => stop.values[measure] ?? NaN;
  const title = (stop) => `${describe(data, stop)}\n${figure(stop.values[measure] ?? null, 10)}`;
  const changes = isLine ? data.stops.filter((stop) => stop.change) : [];
  return [
    Plot.ruleX(changes, { x, stroke: "var(--caution)", strokeDasharray: "4 3", title: "change" }),
    Plot.line(isLine ? data.stops : [], { x, y, stroke: "var(--accent)" }),
    Plot.dot(data.stops, { x, y, r: data.stops.length > 100 ? 1.2 : 2.5, fill: "var(--accent)", title }),
    Plot.dot(data.stops.filter((stop) => stop.kink), { x, y, r: 4, symbol: "diamond2", fill: "var(--bad)", title }),
    Plot.dot(data.stops.filter((stop) => stop.failure), { x, frameAnchor: "bottom", symbol: "times", stroke: "var(--bad)", title: "failure" }),
    Plot.dot([current], { x, y, r: 7, stroke: "currentColor" }),
  ];
}

function events(data) {
  const place = (stop) => (data.optimum ? `iteration ${stop.number}` : describe(data, stop));
  const listed = (stops, text) => stops.slice(0, 8).map(text).join("; ") + (stops.length > 8 ? `; and ${stops.length - 8} more` : "");
  const [changes, kinks, failures] = ["change", "kink", "failure"].map((key) => data.stops.filter((stop) => stop[key]));
  return [
    changes.length > 0 && remark(styled("caution", "┆ The topology has changed"), ` by ${listed(changes, (stop) => `${place(stop)} (${stop.change})`)}.`),
    kinks.length > 0 && remark(styled("bad", "◆ A kink"), `, where some measure's left and right derivatives differ, at ${listed(kinks, place)}.`),
    failures.length > 0 && remark(styled("bad", `× ${counted(failures.length, "point")} failed`), `. The first, at ${place(failures[0])}: ${failures[0].failure}`),
  ];
}

function convergence(data, current, width) {
  const x = scale("iteration", { ticks: data.stops.map((stop) => stop.number).filter((n) => n % Math.ceil(data.stops.length / 8) === 0) });
  const panel = (text, kind, more) => {
    const marks = [more, course(data, data.expressions.indexOf(text), "number", current, true)];
    return [[styled("quiet", kind), " ", code(text)], { x, y: scale(null, { ticks: 4, inset: 8, grid: true }), marks }];
  };
  const { objective, constraints } = data.optimum;
  const limits = constraints.map((own) => panel(own.expression, "left − right of", Plot.ruleY([0], { strokeOpacity: 0.6 })));
  return [panels([...(objective ? [panel(objective.expression, objective.sense.replace("ize", "ise"), null)] : []), ...limits], width), events(data)];
}

function sweepCharts(data, measure, current, width) {
  const panel = (name, axis) => {
    const marks = course(data, measure, (stop) => stop.point[axis], current, data.axes.length === 1);
    return [[code(data.expressions[measure]), styled("quiet", " against "), code(name)], { x: scale(name), y: scale(null, { inset: 8, grid: true }), marks }];
  };
  return [panels(data.axes.map(panel), width), events(data)];
}

/** The regions where a layer of the map is at least each threshold. Their rims along the map's border lie outside it. */
function regions({ ranges, counts }, layer, thresholds) {
  const place = ([column, row]) => [row, column].map((at, i) => ranges[i][0] + ((at - 0.5) / (counts[i] - 1)) * (ranges[i][1] - ranges[i][0]));
  const found = contours().size([counts[1], counts[0]]).thresholds(thresholds)(layer.map((value) => value ?? NaN));
  return found.map((region) => ({ ...region, coordinates: region.coordinates.map((rings) => rings.map((ring) => ring.map(place))) }));
}

/** A contour map of a measure, if one is given, with what the constraints forbid and the optimiser's path. */
function contourMap(data, measure, current, width) {
  const { map, axes, stops } = data;
  const values = (map.layers[measure] ?? []).filter((value) => value !== null);
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const levels = most - least > 1e-7 * Math.abs(most) ? regions(map, map.layers[measure], 16) : [];
  const color = { type: "linear", domain: [least, most], range: [colour("map-low"), colour("map-high")], clamp: true };
  const limits = (data.optimum?.constraints ?? []).map(({ expression, relation }, index) => {
    const layer = map.layers[data.expressions.indexOf(expression)].map((value) => (value === null ? null : relation === ">=" ? -value : value));
    return { expression, relation, stroke: SERIES[index % SERIES.length], beyond: regions(map, layer, [0]) };
  });
  const steps = map.ranges.map(([first, last], i) => (last - first) / (map.counts[i] - 1));
  const corner = (axis, shift) => (index) =>
    map.ranges[axis][0] + steps[axis] * ((axis ? index % map.counts[1] : Math.floor(index / map.counts[1])) + shift);
  const missing = map.layers[Math.max(0, measure)].flatMap((value, index) => (value === null ? [index] : []));
  const [path, at] = [data.optimum ? stops : [], { x: (stop) => stop.point[0], y: (stop) => stop.point[1] }];
  const figured = chart({
    width,
    height: Math.min(440, 0.85 * width),
    color,
    x: scale(axes[0], { domain: map.ranges[0] }),
    y: scale(axes[1], { domain: map.ranges[1], labelAnchor: "top" }),
    marginTop: 26,
    marks: [
      Plot.geo(levels, { fill: (level) => level.value, stroke: "currentColor", strokeOpacity: 0.18, clip: true, title: (level) => `from ${figure(level.value)}` }),
      limits.map(({ relation, beyond }) => (relation === "==" ? null : Plot.geo(beyond, { fill: "url(#hatch)", clip: true }))),
      limits.map(({ stroke, beyond }) => Plot.geo(beyond, { stroke, strokeWidth: 2.2, clip: true })),
      Plot.rect(missing, { x1: corner(0, -1), x2: corner(0, 1), y1: corner(1, -1), y2: corner(1, 1), fill: "var(--rule)", clip: true }),
      Plot.dot(missing, { x: corner(0, 0), y: corner(1, 0), r: 2.5, symbol: "times", stroke: "var(--bad)" }),
      Plot.frame({ strokeOpacity: 0.4 }),
      Plot.line(path, { ...at, strokeWidth: 1.6 }),
      Plot.dot(path, { ...at, r: 3, fill: "var(--card)", stroke: "currentColor", title: (stop) => describe(data, stop) }),
      Plot.dot(path.slice(-1), { ...at, r: 5, symbol: "star", fill: "currentColor" }),
      Plot.text(path.slice(0, 1), { ...at, text: () => "start", dy: -13, fill: "currentColor", stroke: "var(--card)" }),
      Plot.dot([current], { ...at, r: 9, stroke: "var(--accent)", strokeWidth: 2 }),
    ],
  });
  figured.insertAdjacentHTML("afterbegin", `<pattern id="hatch" width="6" height="6" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">
    <rect width="6" height="6" fill="var(--card)" fill-opacity="0.5"/><rect width="1" height="6" fill="var(--quiet)" fill-opacity="0.55"/></pattern>`);
  const key = [
    limits.some((limit) => limit.relation !== "==") && "Hatched areas are not feasible.",
    limits.some((limit) => limit.relation === "==") && "An equality holds only on its line.",
    missing.length > 0 && "Points marked × have no value, so the grey around them is not mapped.",
    path.length > 0 && "The search ended at ★.",
    `Lines are interpolated between ${map.counts.join(" × ")} points.`,
  ];
  return [
    measure >= 0 && element("h3", {}, code(data.expressions[measure]), levels.length === 0 && values.length > 0 && ` is ${figure(most)} all over`),
    levels.length > 0 && Plot.legend({ color, width: Math.min(width, 300), marginLeft: 16, marginRight: 16, ticks: 4, tickFormat: (x) => figure(x) }),
    figured,
    swatches(limits.map(({ stroke, expression }) => [stroke, code(expression)])),
    remark(key.filter(Boolean).join(" ")),
  ];
}

/** The error of plain finite differences against their step, for one measure and one parameter. */
function differenceChart(data, measure, parameter, width) {
  const [reading, ladder] = [data.frames[0].readings[measure], data.check.ladders.find((own) => own.parameter === parameter)];
  if (parameter === null || !reading) return [remark("Pick a parameter, and a measure that has a value.")];
  const heading = element("h3", {}, code(data.expressions[measure]), styled("quiet", " by "), code(data.parameters[parameter]));
  if (!ladder) return [heading, remark(`Steps were taken for ${data.check.ladders.length} parameters only. Name this one in --wrt to see its own.`)];
  const [left, right] = [reading.left[parameter], reading.right[parameter]];
  const size = Math.max(Math.abs(left), Math.abs(right));
  const unit = size > reading.errors[parameter] ? size : 1;
  const series = [
    ["forward", right, ({ ahead }) => ahead[measure]],
    ["backward", left, ({ behind }) => behind[measure]],
    ["central", left === right ? right : null, ({ ahead, behind }) => (ahead[measure] === null || behind[measure] === null ? null : (ahead[measure] + behind[measure]) / 2)],
  ].filter(([, derivative]) => derivative !== null);
  const floor = 1e-16;
  const marks = series.map(([, derivative, quotient], index) => {
    const y = (rung) => (quotient(rung) === null ? NaN : Math.max(floor, Math.abs(quotient(rung) - derivative) / unit));
    const common = { x: "step", y, stroke: SERIES[index] };
    return [Plot.line(ladder.rungs, { ...common, strokeDasharray: index === 1 ? "5 3" : null }), Plot.dot(ladder.rungs, { ...common, r: 2 })];
  });
  const bound = Plot.ruleY([Math.max(floor, reading.errors[parameter] / unit)], { stroke: "var(--good)", strokeWidth: 2 });
  const decades = { type: "log", tickFormat: (x) => (Math.abs(Math.log10(x) - Math.round(Math.log10(x))) < 1e-9 ? figure(x) : ""), ticks: 7, grid: true };
  const [x, y] = [scale("step", decades), scale(unit === size ? "relative error" : "absolute error", { ...decades, nice: true })];
  return [
    heading,
    chart({ width, height: 320, x, y, marks: [bound, marks] }),
    swatches([...series.map(([name], index) => [SERIES[index], `${name} difference`]), ["var(--good)", "bound on the derivative's own error"]]),
    remark("Long steps err by truncation and short ones by rounding. A wrong derivative would show as a level floor above the green line."),
  ];
}
