// The card that shows stress, temperature, deformation and modes.

/** Stops of the viridis map, which is in the public domain. */
const FIELD_COLOURS = ["#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"];
/** The largest displacement is drawn as this share of the part's size. */
const DEFORMATION = 0.12;
/** The colours of stress end at this multiple of what 99% of the points stay below, or a sharp corner would take them all. */
const SPIKE = 1.25;
const FIELD_TITLES = { stress: "von Mises stress", displacement: "displacement", temperature: "temperature", mode: "mode" };

function fieldRamp() {
  const stops = FIELD_COLOURS.map((stop) => new three.Color(stop).convertLinearToSRGB());
  const ramp = new three.DataTexture(new Uint8Array(4 * SHADES), SHADES, 1);
  for (let shade = 0; shade < SHADES; shade++) {
    const at = (shade / SHADES) * (stops.length - 1);
    const mixed = stops[Math.floor(at)].clone().lerp(stops[Math.floor(at) + 1], at % 1);
    ramp.image.data.set([...mixed, 1].map((part) => Math.round(255 * part)), 4 * shade);
  }
  return Object.assign(ramp, { colorSpace: three.SRGBColorSpace, needsUpdate: true });
}

/** A layer's value at each point, or the length of its vector. */
function magnitudes({ components, values, unit }) {
  const at = (i) => (components === 1 ? values[i] : Math.hypot(...values.slice(3 * i, 3 * i + 3)));
  return Array.from({ length: values.length / components }, (_, i) => unit * at(i));
}

const extremes = (numbers) => numbers.reduce(([low, high], x) => [Math.min(low, x), Math.max(high, x)], [Infinity, -Infinity]);

/** The mesh of some fields, coloured by shares from 0 to 1, and moved by a multiple of a layer of vectors. */
function fieldGeometry(fields, origin, shares, motion, gain) {
  const place = (x, i) => x * fields.unit + fields.origin[i % 3] - origin[i % 3] + (motion ? gain * motion.unit * motion.values[i] : 0);
  const attribute = (numbers, size) => new three.BufferAttribute(new Float32Array(numbers), size);
  const mesh = new three.BufferGeometry()
    .setAttribute("position", attribute(fields.points.map(place), 3))
    .setAttribute("normal", attribute(fields.normals, 3))
    .setAttribute("uv", attribute(shares.flatMap((share) => [share, 0.5]), 2))
    .setIndex(fields.quadrilaterals.flatMap(([a, b, c, d]) => [a, b, c, a, c, d]));
  mesh.normalizeNormals();
  return mesh;
}

/** `shape` is the part at rest, in coordinates that are relative to `origin`. */
async function addFields(data, shape, origin) {
  const content = card("fields", data.optimum ? "Fields at the end of the search" : "Fields");
  const canvas = element("canvas", { role: "img", ariaLabel: "The part, coloured by the chosen field" });
  const context = data.fields.drawing && shape && canvas.getContext("webgl2", { alpha: true, antialias: true });
  if (!context) return content.append(remark(data.fields.failure ?? "The fields cannot be drawn here."));
  const fields = await unpack(data.fields.drawing);
  const title = (name) => name.replace(/^\w+/, (kind) => FIELD_TITLES[kind]).replace(".", " ");
  const menu = element("select", { id: "field", ariaLabel: "Field" }, fields.layers.map(({ name }) => element("option", {}, title(name))));
  const deform = element("input", { id: "deform", type: "checkbox", checked: true });
  const [low, high, note] = [element("span", { id: "field-low" }), element("span", { id: "field-high" }), styled("quiet")];
  const bar = styled("ramp");
  bar.style.background = `linear-gradient(to right, ${FIELD_COLOURS})`;
  const tools = element("div", { className: "controls" }, menu, element("label", {}, deform, " Deform"), note);
  content.append(element("div", { className: "stage" }, canvas), element("div", { className: "key" }, low, bar, high), tools);

  const size = shape.box.getSize(new three.Vector3()).length() / 2;
  const view = new Viewer(canvas, context, shape.box.clone().expandByScalar(0.6 * DEFORMATION * size), data.dimension === 2);
  const material = Object.assign(view.materials.active, { map: fieldRamp() });
  menu.onchange = deform.onchange = () => {
    const layer = fields.layers[menu.selectedIndex];
    const vectors = layer.components === 3 ? layer : fields.layers.find(({ name }) => name === layer.name.replace(/^stress/, "displacement") && name !== layer.name);
    const [values, reach] = [magnitudes(layer), vectors ? extremes(magnitudes(vectors))[1] : 0];
    const [least, peak] = extremes(values);
    const most = layer.name.startsWith("stress") ? Math.min(peak, SPIKE * values.toSorted((a, b) => a - b)[Math.floor(0.99 * values.length)]) : peak;
    const [isMode, gain] = [layer.name.startsWith("mode"), deform.checked && reach > 0 ? (DEFORMATION * size) / reach : 0];
    view.part.children[0]?.geometry.dispose();
    const mesh = fieldGeometry(fields, origin, values.map((value) => Math.min(1, (value - least) / (most - least || 1))), vectors, gain);
    view.part.clear().add(new three.Mesh(mesh, material), new three.LineSegments(shape.edges(), view.materials.edge));
    view.render();
    deform.disabled = !vectors;
    [low.textContent, high.textContent] = isMode ? ["still", "moves most"] : [figure(least, 3), figure(most, 3) + (most < peak ? " or more" : "")];
    note.textContent = gain && !isMode ? `Displacements are drawn ${figure(gain, 2)} times their size.` : "";
  };
  menu.onchange();
}
