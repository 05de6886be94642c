// From a packed drawing of a part (see `drawing.rs`) to geometry. Coordinates are relative to a point near the part.

const MOST_ARROWS = 60;
/** Arrows are chosen from this many places. */
const CANDIDATES = 1200;

async function unpack(packed) {
  const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

class Shape {
  constructor(drawing, origin) {
    const shift = new three.Vector3(...drawing.origin.map((x, axis) => x - origin[axis]));
    const vectors = (numbers) => Array.from({ length: numbers.length / 3 }, (_, i) => new three.Vector3().fromArray(numbers, 3 * i));
    const places = (numbers) => vectors(numbers).map((point) => point.multiplyScalar(drawing.unit).add(shift));
    this.hasMotions = drawing.has_motions;
    this.tiles = drawing.tiles.map((tile) => ({
      ...tile,
      points: places(tile.points),
      normals: vectors(tile.normals).map((normal) => normal.normalize()),
    }));
    const outlines = this.tiles.filter((tile) => tile.rows === 1 && tile.is_face).map((tile) => tile.points);
    this.lines = [...drawing.edges.map(places), ...outlines];
    this.box = new three.Box3();
    this.tiles.forEach((tile) => tile.points.forEach((point) => this.box.expandByPoint(point)));
  }

  body() {
    return (this.bodyGeometry ??= geometry(this.tiles.filter((tile) => tile.is_face && tile.rows > 1)));
  }

  edges() {
    const segments = () => this.lines.flatMap((line) => line.slice(1).flatMap((point, i) => [line[i], point]));
    return (this.edgeGeometry ??= new three.BufferGeometry().setFromPoints(segments()));
  }

  /** The tiles that move as a parameter steps to one `side`, with their outward velocities per unit of that step. */
  moving(parameter, side) {
    const sign = side === "left" ? -1 : 1;
    return this.tiles.flatMap((tile) => {
      const motion = tile.motions.find((own) => own.parameter === parameter && (own.side ?? side) === side);
      return motion ? [{ ...tile, velocities: tile.points.map((_, i) => sign * (motion.velocities[i] ?? motion.velocities[0])) }] : [];
    });
  }

  hasKink(parameter) {
    return this.tiles.some((tile) => tile.motions.some((motion) => motion.parameter === parameter && motion.side));
  }
}

/** The corners of each triangle of a tile's grid, anticlockwise about its normals. */
function* triangles({ points, normals, rows }) {
  const [first, second] = [new three.Vector3(), new three.Vector3()];
  for (let i = 0; i + rows + 1 < points.length; i++) {
    if (i % rows === rows - 1) continue;
    for (const [a, b, c] of [[i, i + rows, i + 1], [i + 1, i + rows, i + rows + 1]]) {
      const area = first.subVectors(points[b], points[a]).cross(second.subVectors(points[c], points[a]));
      const turn = area.dot(normals[a]) + area.dot(normals[b]) + area.dot(normals[c]);
      if (turn !== 0) yield { corners: turn > 0 ? [a, b, c] : [a, c, b], area: area.length() / 2 };
    }
  }
}

/** The first texture coordinate runs from 0 at the velocity `-fastest` to 1 at `fastest`. */
function geometry(tiles, fastest = 1) {
  const [positions, normals, shades, indices] = [[], [], [], []];
  for (const tile of tiles) {
    const first = positions.length / 3;
    tile.points.forEach((point, i) => {
      positions.push(...point);
      normals.push(...tile.normals[i]);
      shades.push(0.5 + (0.5 * (tile.velocities?.[i] ?? 0)) / fastest, 0.5);
    });
    for (const { corners } of triangles(tile)) indices.push(...corners.map((corner) => first + corner));
  }
  const attribute = (numbers, size) => new three.BufferAttribute(new Float32Array(numbers), size);
  return new three.BufferGeometry()
    .setAttribute("position", attribute(positions, 3))
    .setAttribute("normal", attribute(normals, 3))
    .setAttribute("uv", attribute(shades, 2))
    .setIndex(indices);
}

/** The surfaces that show a moving tile: a band along a piece of a 2D outline, and both sides of a gap that is about to open. */
function surfaces(tile, width) {
  if (tile.rows === 1) {
    const points = tile.points.flatMap((point, i) => [-0.5, 0.5].map((share) => point.clone().addScaledVector(tile.normals[i], share * width)));
    return [{ rows: 2, points, normals: points.map(() => new three.Vector3(0, 0, 1)), velocities: tile.velocities.flatMap((v) => [v, v]) }];
  }
  return tile.is_face ? [tile] : [tile, { ...tile, normals: tile.normals.map((normal) => normal.clone().negate()) }];
}

/** Points all over some moving tiles, with their normals and velocities, and the area of those tiles, or in 2D their length. */
function scatter(tiles) {
  const isFlat = tiles[0].rows === 1;
  const segments = ({ points }) => points.slice(1).map((point, i) => ({ corners: [i, i + 1, i + 1], area: point.distanceTo(points[i]) }));
  const pieces = tiles.flatMap((tile) => [...(isFlat ? segments(tile) : triangles(tile))].map((piece) => ({ tile, ...piece })));
  const total = pieces.reduce((sum, piece) => sum + piece.area, 0);
  const places = [];
  let passed = 0;
  for (const { tile, corners, area } of pieces) {
    for (let at; (at = ((places.length + 0.5) * total) / CANDIDATES - passed) < area; ) {
      const [along, across] = [isFlat ? at / area : Math.sqrt(at / area), (0.618034 * (places.length + 1)) % 1];
      const weights = [1 - along, along * (1 - across), along * across];
      const mix = (list) => corners.reduce((sum, corner, i) => sum.addScaledVector(list[corner], weights[i]), new three.Vector3());
      const velocity = corners.reduce((sum, corner, i) => sum + weights[i] * tile.velocities[corner], 0);
      places.push({ point: mix(tile.points), normal: mix(tile.normals).normalize(), velocity });
    }
    passed += area;
  }
  return { places, total };
}

/** Evenly spread places for arrows, and their length: at most `longest`, and less where that would crowd a small face. */
function arrowPlaces(tiles, longest) {
  const { places, total } = scatter(tiles);
  const isFlat = tiles[0].rows === 1;
  const length = Math.min(longest, isFlat ? total / 12 : Math.sqrt(total) / 4);
  const count = Math.min(MOST_ARROWS, places.length, isFlat ? (1.5 * total) / length : (0.6 * total) / length ** 2);
  // Each is the furthest from those before it, and then moves to the middle of the places that are nearest to it.
  const gaps = places.map(() => Infinity);
  let chosen = [];
  while (chosen.length < count) {
    chosen.push(places[gaps.indexOf(Math.max(...gaps))]);
    places.forEach(({ point }, i) => (gaps[i] = Math.min(gaps[i], point.distanceTo(chosen.at(-1).point))));
  }
  const nearest = (all, to) => all.reduce((best, own) => (own.point.distanceToSquared(to) < best.point.distanceToSquared(to) ? own : best));
  for (let round = 0; round < 4; round++) {
    const groups = new Map(chosen.map((place) => [place, []]));
    places.forEach((place) => groups.get(nearest(chosen, place.point)).push(place));
    const middle = (group) => group.reduce((sum, { point }) => sum.addScaledVector(point, 1 / group.length), new three.Vector3());
    chosen = [...groups.values()].filter((group) => group.length > 0).map((group) => nearest(group, middle(group)));
  }
  return { places: chosen, length };
}
