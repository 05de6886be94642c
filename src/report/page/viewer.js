// The picture of the part, and of its active boundary.

const SHADES = 255;

class Viewer {
  /** `box` holds every shape that it will show, so that the view stays still from one to the next. */
  constructor(canvas, context, box, isFlat) {
    Object.assign(this, { canvas, box, isFlat, size: box.getSize(new three.Vector3()).length() / 2 });
    this.renderer = new three.WebGLRenderer({ canvas, context, alpha: true, antialias: true });
    this.camera = new three.OrthographicCamera(-1, 1, 1, -1, 0, 8 * this.size);
    this.camera.up.set(0, isFlat ? 1 : 0, isFlat ? 0 : 1);
    this.controls = new three.OrbitControls(this.camera, canvas);
    this.controls.zoomToCursor = true;
    if (isFlat) {
      Object.assign(this.controls, { enableRotate: false, mouseButtons: { LEFT: three.MOUSE.PAN, RIGHT: three.MOUSE.PAN } });
      this.controls.touches.ONE = three.TOUCH.PAN;
    }
    const lamp = new three.DirectionalLight(0xffffff, 2.1);
    lamp.position.set(-0.45, 0.75, 1);
    this.camera.add(lamp, lamp.target);
    [this.part, this.motion] = [new three.Group(), new three.Group()];
    this.scene = new three.Scene().add(this.camera, new three.AmbientLight(0xffffff, 1.25), this.part, this.motion);

    // Faces stand back from the colours on them, and those from the edges. A cut shows the far faces from inside, in one colour.
    const back = (steps) => ({ polygonOffset: true, polygonOffsetFactor: steps, polygonOffsetUnits: 4 * steps });
    const veil = { transparent: true, opacity: 0.3, depthFunc: three.GreaterDepth, depthWrite: false };
    const Surface = isFlat ? three.MeshBasicMaterial : three.MeshLambertMaterial;
    this.ramp = new three.DataTexture(new Uint8Array(4 * SHADES), SHADES, 1);
    this.ramp.colorSpace = three.SRGBColorSpace;
    this.materials = {
      body: new Surface(back(2)),
      cut: new three.MeshBasicMaterial({ side: three.BackSide, visible: false, ...back(-0.5) }),
      edge: new three.LineBasicMaterial(),
      active: new Surface({ map: this.ramp, ...back(1) }),
      hidden: new three.MeshBasicMaterial({ map: this.ramp, side: three.DoubleSide, ...veil }),
      arrow: new Surface(),
    };
    this.arrowParts = [
      new three.CylinderGeometry(0.04, 0.04, 0.65, 8).translate(0, 0.325, 0),
      new three.ConeGeometry(0.15, 0.35, 12).translate(0, 0.825, 0),
    ];
    this.paint();
    this.reset();
    this.controls.addEventListener("change", () => this.render());
    new ResizeObserver(() => this.fit()).observe(canvas);
  }

  /** Takes the colours of the page, which follow the system's theme. */
  paint() {
    for (const name of ["body", "cut", "edge"]) this.materials[name].color.set(colour(name));
    if (this.isFlat) this.materials.edge.color.set(colour("ink"));
    const [loss, still, gain] = ["loss", "still", "gain"].map((name) => new three.Color(colour(name)).convertLinearToSRGB());
    for (let shade = 0; shade < SHADES; shade++) {
      const share = (2 * shade) / (SHADES - 1) - 1;
      const mixed = still.clone().lerp(share < 0 ? loss : gain, Math.abs(share));
      this.ramp.image.data.set([...mixed, 1].map((part) => Math.round(255 * part)), 4 * shade);
    }
    this.ramp.needsUpdate = true;
  }

  reset() {
    const direction = this.isFlat ? new three.Vector3(0, 0, 1) : new three.Vector3(0.4, -1, 0.95).normalize();
    this.box.getCenter(this.controls.target);
    this.camera.position.copy(this.controls.target).addScaledVector(direction, 4 * this.size);
    this.camera.zoom = 1;
    this.controls.update();
    this.camera.updateMatrixWorld();
    this.extent = this.box.clone().applyMatrix4(this.camera.matrixWorldInverse).getSize(new three.Vector3());
    this.fit();
  }

  fit() {
    const [width, height] = [this.canvas.clientWidth || 1, this.canvas.clientHeight || 1];
    const scale = (this.isFlat ? 0.58 : 0.52) * Math.max(this.extent.x / width, this.extent.y / height);
    Object.assign(this.camera, { left: -scale * width, right: scale * width, top: scale * height, bottom: -scale * height });
    this.camera.updateProjectionMatrix();
    this.renderer.setPixelRatio(Math.max(2, devicePixelRatio));
    this.renderer.setSize(width, height, false);
    this.render();
  }

  /** Shows a shape, or nothing, with its `moving` tiles, none of which is faster than `fastest`. */
  show(shape, moving, fastest) {
    const { body, cut, edge, active, hidden } = this.materials;
    this.motion.children.forEach((object) => (object.isInstancedMesh ? object : object.geometry).dispose());
    [this.part, this.motion].forEach((group) => group.clear());
    if (shape) this.part.add(new three.Mesh(shape.body(), body), new three.Mesh(shape.body(), cut), new three.LineSegments(shape.edges(), edge));
    if (moving.length > 0) {
      const lit = geometry(moving.flatMap((tile) => surfaces(tile, 0.011 * this.size)), fastest);
      this.motion.add(new three.Mesh(lit, active), ...this.arrows(moving, fastest));
      if (!this.isFlat) this.motion.add(new three.Mesh(lit, hidden));
      this.motion.position.z = this.isFlat ? 0.01 * this.size : 0;
    }
    this.render();
  }

  /** An arrow stays outside the solid: it starts on a face that advances, and ends on one that retreats. */
  arrows(moving, fastest) {
    const { places, length: longest } = arrowPlaces(moving, (this.isFlat ? 0.13 : 0.17) * this.size);
    const up = new three.Vector3(0, 1, 0);
    const [loss, gain] = ["loss", "gain"].map((name) => new three.Color(colour(name)).multiplyScalar(this.isFlat ? 1 : 0.55));
    return this.arrowParts.map((part) => {
      const arrows = new three.InstancedMesh(part, this.materials.arrow, places.length);
      places.forEach(({ point, normal, velocity }, index) => {
        const length = (longest * velocity) / fastest;
        const turn = new three.Quaternion().setFromUnitVectors(up, normal.clone().multiplyScalar(length < 0 ? -1 : 1));
        const tail = point.clone().addScaledVector(normal, Math.max(0, -length));
        arrows.setMatrixAt(index, new three.Matrix4().compose(tail, turn, new three.Vector3().setScalar(Math.abs(length) || 1e-9 * longest)));
        arrows.setColorAt(index, length < 0 ? loss : gain);
      });
      return arrows;
    });
  }

  /** Cuts away what is on the viewer's side of a plane across an axis, at a share of the way along it. No axis cuts nothing. */
  cut(axis, share) {
    this.renderer.clippingPlanes = [];
    this.materials.cut.visible = Boolean(axis);
    if (axis) {
      const sign = this.camera.position[axis] > this.controls.target[axis] ? -1 : 1;
      const normal = Object.assign(new three.Vector3(), { [axis]: sign });
      this.renderer.clippingPlanes = [new three.Plane(normal, -sign * this.box.min.clone().lerp(this.box.max, share)[axis])];
    }
    this.render();
  }

  seeThrough(isOn) {
    this.materials.hidden.visible = isOn;
    this.render();
  }

  render() {
    this.renderer.render(this.scene, this.camera);
  }
}
