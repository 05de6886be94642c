// The card that plays a mechanism's motion, and traces its points.

/** From the palette of Okabe and Ito, which colour-blind readers can tell apart. The ground is grey. */
const BODY_COLOURS = ["#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#0072b2", "#f0e442"];
const GROUND_COLOUR = "#999999";
const TRACE_COLOUR = "#d55e00";
/** Milliseconds for the whole motion. */
const PLAYING_TIME = 4000;
/** The radius of a bar that stands for a body with no solid, as a share of the whole. */
const BAR = 0.014;

/** A round bar, with the function that lays it between two points. */
function makeBar(radius, material) {
  const mesh = new three.Mesh(new three.CylinderGeometry(radius, radius, 1, 12), material);
  const lay = (from, to) => {
    const span = to.clone().sub(from);
    mesh.position.copy(from).addScaledVector(span, 0.5);
    mesh.scale.y = span.length() || radius;
    mesh.quaternion.setFromUnitVectors(new three.Vector3(0, 1, 0), span.length() > 0 ? span.normalize() : new three.Vector3(0, 1, 0));
  };
  return { mesh, lay };
}

/** The pairs of points that outline a body. */
const outline = (points) => (points.length < 2 ? [] : points.slice(points.length === 2 ? 1 : 0).map((own, i) => [points.at(i - (points.length === 2 ? 0 : 1)), own]));

async function addMotion(data) {
  const { bodies, rods, traces, stills, parameter, failure, is_planar: isPlanar } = data.motion;
  const content = card("motion", (parameter ? "The motion" : "The mechanism") + (data.optimum ? " at the end of the search" : ""));
  document.querySelector("main").prepend(content.closest("section"));
  const canvas = element("canvas", { role: "img", ariaLabel: "The mechanism, with the paths of its traced points" });
  const context = stills.length > 0 && canvas.getContext("webgl2", { alpha: true, antialias: true });
  if (!context) return content.append(remark(failure ?? "The motion cannot be drawn here."));

  const solids = await Promise.all(bodies.map(async ({ drawing }) => drawing && new Shape(await unpack(drawing), [0, 0, 0])));
  const point = (still, index) => new three.Vector3().fromArray(still.points, 3 * index);
  const placement = ({ placements }, index) =>
    new three.Matrix4().compose(new three.Vector3().fromArray(placements, 7 * index), new three.Quaternion().fromArray(placements, 7 * index + 3), new three.Vector3(1, 1, 1));
  const box = new three.Box3();
  for (const still of stills) {
    bodies.forEach(({ points }) => points.forEach((index) => box.expandByPoint(point(still, index))));
    solids.forEach((solid, index) => solid && box.union(solid.box.clone().applyMatrix4(placement(still, index))));
  }
  const size = box.getSize(new three.Vector3()).length() / 2 || 1;
  const [play, slider, label] = [element("button", { id: "motion-play", type: "button" }), element("input", { id: "motion-time", type: "range", min: 0, max: stills.length - 1, value: 0, ariaLabel: "Place in the motion" }), element("output", { id: "motion-label" })];
  const colours = bodies.map((_, index) => (index === 0 ? GROUND_COLOUR : BODY_COLOURS[(index - 1) % BODY_COLOURS.length]));
  const swatch = (text, colour) => {
    const mark = element("span", {}, "■ ");
    mark.style.color = colour;
    return element("span", {}, mark, text);
  };
  const key = [...bodies.slice(0, 1 + BODY_COLOURS.length).map(({ name }, index) => swatch(name, colours[index])), traces.length > 0 && parameter && swatch(`path of ${traces.map(([name]) => name).join(", ")}`, TRACE_COLOUR)];
  content.append(element("div", { className: "stage" }, canvas), element("div", { className: "controls" }, ...key.filter(Boolean)));
  content.append(element("div", { className: "controls", hidden: !parameter }, play, slider, label), ...(failure ? [styled("bad", `It stops early: ${failure}`)] : []));

  const view = new Viewer(canvas, context, box.expandByScalar(4 * BAR * size), isPlanar);
  const paint = (color, more) => new three.MeshLambertMaterial({ color, polygonOffset: true, polygonOffsetFactor: 2, polygonOffsetUnits: 8, ...more });
  const groups = solids.map((solid, index) => {
    if (!solid) return null;
    const group = new three.Group().add(new three.Mesh(solid.body(), paint(colours[index])), new three.LineSegments(solid.edges(), view.materials.edge));
    view.part.add(Object.assign(group, { matrixAutoUpdate: false }));
    return group;
  });
  const ink = paint(colour("ink"));
  const bars = [
    ...bodies.flatMap(({ points }, index) => (solids[index] ? [] : outline(points).map((ends) => ({ ends, ...makeBar((index === 0 ? 0.4 : 1) * BAR * size, paint(colours[index])) })))),
    ...rods.map((ends) => ({ ends, ...makeBar(0.5 * BAR * size, ink) })),
  ];
  const knob = new three.CylinderGeometry(1.3 * BAR * size, 1.3 * BAR * size, 2.6 * BAR * size, 16).rotateX(Math.PI / 2);
  const knobs = bodies.flatMap(({ points }, index) => (solids[index] ? [] : points.map((at) => ({ at, mesh: new three.Mesh(knob, ink) }))));
  const pen = new three.MeshBasicMaterial({ color: TRACE_COLOUR, depthTest: !isPlanar });
  const nibs = traces.map(([, at]) => ({ at, mesh: Object.assign(new three.Mesh(knob, pen), { renderOrder: 1 }) }));
  [...bars, ...knobs, ...nibs].forEach(({ mesh }) => view.part.add(mesh));
  for (const [, at] of traces) {
    stills.slice(1).forEach((still, index) => {
      const { mesh, lay } = makeBar(0.3 * BAR * size, pen);
      lay(point(stills[index], at), point(still, at));
      view.part.add(Object.assign(mesh, { renderOrder: 1 }));
    });
  }

  const show = () => {
    const still = stills[slider.valueAsNumber];
    groups.forEach((group, index) => group && (group.matrix.copy(placement(still, index)), (group.matrixWorldNeedsUpdate = true)));
    bars.forEach(({ ends, lay }) => lay(...ends.map((index) => point(still, index))));
    [...knobs, ...nibs].forEach(({ at, mesh }) => mesh.position.copy(point(still, at)));
    label.replaceChildren(...(parameter ? [code(parameter), ` = ${figure(still.time, 4)}`] : []));
    view.render();
  };
  let timer = null;
  const halt = () => {
    timer = clearInterval(timer);
    play.textContent = "Play";
  };
  slider.oninput = () => (halt(), show());
  play.onclick = () => {
    if (timer) return halt();
    play.textContent = "Stop";
    timer = setInterval(() => ((slider.value = (slider.valueAsNumber + 1) % stills.length), show()), PLAYING_TIME / stills.length);
  };
  halt();
  show();
}
