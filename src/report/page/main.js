// Puts the page together, and keeps it in step with what the reader has picked.

const data = JSON.parse(byId("data").textContent);
const firstSound = Math.max(0, data.frames.findIndex((own) => own.readings.length > 0));
const state = { frame: data.optimum ? data.frames.length - 1 : firstSound, measure: 0, parameter: null, side: "right" };
const frame = () => data.frames[state.frame];
const stop = () => data.stops[frame().stop];
/** Each card's element, with the function that fills it for a width. */
const cards = [];

function markChanges() {
  data.stops.forEach((own, number) => (own.number = number));
  // The points of a grid with several axes do not follow one another.
  const known = data.optimum || data.axes.length === 1 ? data.frames.filter((own) => own.topology) : [];
  known.slice(1).forEach(({ topology: after, stop: number }, index) => {
    const before = known[index].topology;
    const changes = [["pieces", "pieces"], ["holes", "through holes"]].filter(([key]) => before[key] !== after[key]);
    data.stops[number].change = changes.map(([key, name]) => `${name}: ${before[key]} → ${after[key]}`).join(", ");
  });
}

function addHeader() {
  document.title = `${data.title} · shapegrad`;
  byId("title").append(data.title);
  byId("summary").append(...summary(data));
  byId("version").append(data.version);
  const warnings = Object.assign(byId("warnings"), { hidden: data.warnings.length === 0, open: data.warnings.length <= 3 });
  warnings.firstChild.append(counted(data.warnings.length, "warning"));
  warnings.lastChild.append(...data.warnings.map((warning) => element("li", {}, warning.split("`").map((text, index) => (index % 2 ? code(text) : text)))));
}

function addCards() {
  const add = (id, title, size, fill) => cards.push([card(id, title, size), fill]);
  if (data.optimum) {
    if (data.map) add("map", "The design space", "wide", (width) => contourMap(data, data.optimum.objective ? 0 : -1, stop(), width));
    add("outcome", "Where it stopped, and why", data.map ? "slim" : "", () => outcome(data));
    add("convergence", "Convergence", "", (width) => convergence(data, stop(), width));
    return;
  }
  if (data.check) {
    add("differences", "Finite-difference error against step size", "wide", (width) => differenceChart(data, state.measure, state.parameter, width));
    add("comparisons", "Derivatives beside differences", "slim", () => comparisonTable(data, state.measure));
  } else if (data.map) {
    add("map", "The sweep", "wide", (width) => [contourMap(data, state.measure, stop(), width), events(data)]);
  } else if (data.axes.length > 0) {
    add("sweep", "The sweep", "wide", (width) => sweepCharts(data, state.measure, stop(), width));
  }
  add("measures", data.axes.length > 0 ? "Measures at this point" : "Measures", data.axes.length > 0 ? "slim" : "", () => measureTable(data, frame()));
}

function showCards() {
  for (const [content, fill] of cards) content.replaceChildren(...fill(content.clientWidth).flat(4).filter(Boolean));
}

function showRanking() {
  const [reading, entries] = [frame().readings[state.measure], ranked(data, frame(), state.measure)];
  const value = reading ? [figure(reading.value, 12, trust(frame()) * reading.error), styled("quiet", ` ± ${figure(reading.error, 2)}`)] : ["none"];
  const isComparison = data.optimum?.constraints.some((own) => own.expression === data.expressions[state.measure]);
  byId("reading").replaceChildren(isComparison ? "Left − right: " : "Value: ", ...value);
  const rows = entries.map((entry) => {
    const row = rankRow(entry, entries[0].weight);
    row.ariaPressed = entry.index === state.parameter;
    row.onclick = () => {
      Object.assign(state, { parameter: entry.index === state.parameter ? null : entry.index, side: "right" });
      rows.forEach((other) => (other.ariaPressed = other === row && state.parameter !== null));
      showPart();
      if (data.check) showCards();
    };
    return row;
  });
  byId("ranking").replaceChildren(remark(rows.length > 0 ? "Pick a parameter to see the faces that it moves." : "No derivatives were taken."), ...rows);
}

function caption(shape, moving) {
  if (!shape || state.parameter === null) return [];
  const name = code(data.parameters[state.parameter]);
  if (!shape.hasMotions) return ["The motions of so many faces are not drawn. Name fewer parameters in --wrt."];
  const sides = [["right", "grows"], ["left", "shrinks"]].map(([value, text]) => element("option", { value, selected: value === state.side }, text));
  const choice = element("select", { id: "side", ariaLabel: "Direction of the change" }, sides);
  choice.onchange = () => {
    state.side = choice.value;
    showPart();
    byId("side").focus();
  };
  const kink = shape.hasKink(state.parameter) ? styled("bad", " A kink: the other way differs.") : "";
  return ["As ", name, " ", choice, moving.length > 0 ? " by 1, the coloured faces move." : " nothing moves.", kink];
}

function showPart() {
  const shape = shapes[state.frame];
  const moving = shape?.moving(state.parameter, state.side) ?? [];
  const fastest = moving.reduce((most, tile) => tile.velocities.reduce((own, v) => Math.max(own, Math.abs(v)), most), 0);
  viewer?.show(shape, moving, fastest);
  byId("caption").replaceChildren(...caption(shape, moving));
  byId("key").hidden = moving.length === 0;
  byId("key-low").textContent = `${figure(fastest, 3)} inwards, removing material`;
  byId("key-high").textContent = `${figure(fastest, 3)} outwards, adding it`;
  const excuse = shape ? !viewer && "This browser has no WebGL 2, which the picture needs." : (stop().failure ?? "This shape has too many faces to be drawn.");
  Object.assign(byId("no-shape"), { hidden: !excuse, textContent: excuse || "" });
}

function showFrame() {
  const place = data.optimum ? `Iteration ${stop().number} of ${data.stops.length - 1}` : `Point ${stop().number + 1} of ${data.stops.length}`;
  const marks = [frame().topology && styled(stop().change ? "caution" : "quiet", ` · ${topology(frame().topology)}`), stop().kink && styled("bad", " · on a kink")];
  byId("frame-label").replaceChildren(element("strong", {}, place), `: ${describe(data, stop())}`, ...marks.filter(Boolean));
  byId("frame").value = state.frame;
  showRanking();
  showPart();
  showCards();
}

function addTravel() {
  const [slider, play, last] = [byId("frame"), byId("play"), data.frames.length - 1];
  let timer = null;
  const halt = () => {
    timer = clearInterval(timer);
    play.textContent = "Play";
  };
  const go = (index) => {
    state.frame = index;
    showFrame();
  };
  byId("travel").hidden = data.axes.length === 0;
  slider.max = last;
  slider.oninput = () => (halt(), go(slider.valueAsNumber));
  play.onclick = () => {
    if (timer) return halt();
    play.textContent = "Stop";
    go(state.frame === last ? 0 : state.frame + 1);
    timer = setInterval(() => (state.frame === last ? halt() : go(state.frame + 1)), 600);
  };
}

function addTools() {
  const [section, depth, isFlat] = [byId("section"), byId("depth"), data.dimension === 2];
  byId("tools").hidden = !viewer;
  document.querySelectorAll(".solid-only").forEach((own) => (own.hidden = isFlat));
  byId("hint").append(isFlat ? "Drag to move, scroll to zoom." : "Drag to turn, scroll to zoom.");
  section.onchange = depth.oninput = () => {
    depth.hidden = !section.value;
    // A plane in the very middle would often lie in a face.
    viewer.cut(section.value, (depth.valueAsNumber + 0.1) / 1000);
  };
  byId("see-through").onchange = (event) => viewer.seeThrough(event.target.checked);
  byId("reset").onclick = () => viewer.reset();
}

function addMeasures() {
  const doubted = data.check?.comparisons.find((own) => own.verdict === "disagrees");
  state.measure = doubted?.measure ?? 0;
  const entries = ranked(data, frame(), state.measure);
  state.parameter = doubted?.parameter ?? (entries.find((entry) => data.axes.includes(entry.name)) ?? entries[0])?.index ?? null;
  const menu = byId("measure");
  menu.append(...data.expressions.map((text, index) => element("option", { selected: index === state.measure }, text)));
  menu.onchange = () => {
    state.measure = menu.selectedIndex;
    showRanking();
    showCards();
  };
}

function makeViewer() {
  const canvas = document.querySelector("canvas");
  const box = shapes.reduce((all, shape) => (shape ? all.union(shape.box) : all), new three.Box3());
  const context = box.isEmpty() ? null : canvas.getContext("webgl2", { alpha: true, antialias: true });
  return context && new Viewer(canvas, context, box, data.dimension === 2);
}

markChanges();
addHeader();
const drawings = await Promise.all(data.frames.map((own) => own.drawing && unpack(own.drawing)));
const shapes = drawings.map((drawing) => drawing && new Shape(drawing, drawings.find(Boolean).origin));
const viewer = makeViewer();
if (data.fields) await addFields(data, shapes.at(-1), drawings.find(Boolean)?.origin);
if (data.motion) await addMotion(data);
// A mechanism with no solids has nothing to show but its motion.
if (data.motion && !shapes.some(Boolean)) [byId("stage"), byId("legend")].forEach((own) => (own.hidden = true));
if (data.motion && !shapes.some(Boolean) && data.axes.length === 0) byId("part").hidden = true;
[addCards, addTravel, addTools, addMeasures, showFrame].forEach((step) => step());
addEventListener("resize", showCards);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => (viewer?.paint(), showFrame()));
document.body.dataset.ready = true;
