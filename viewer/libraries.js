// What a report takes from its libraries. The page sees these as `three`, `Plot` and `contours`.
import {
  AmbientLight, BackSide, Box3, BufferAttribute, BufferGeometry, Color, ConeGeometry, CylinderGeometry, DataTexture,
  DirectionalLight, DoubleSide, GreaterDepth, Group, InstancedMesh, LineBasicMaterial, LineSegments, MOUSE, Matrix4, Mesh,
  MeshBasicMaterial, MeshLambertMaterial, OrthographicCamera, Plane, Quaternion, SRGBColorSpace, Scene,
  TOUCH, Vector3, WebGLRenderer,
} from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";
import { dot, frame, geo, legend, line, plot, rect, ruleX, ruleY, text } from "@observablehq/plot";
import { contours } from "d3-contour";

globalThis.three = {
  AmbientLight, BackSide, Box3, BufferAttribute, BufferGeometry, Color, ConeGeometry, CylinderGeometry, DataTexture,
  DirectionalLight, DoubleSide, GreaterDepth, Group, InstancedMesh, LineBasicMaterial, LineSegments, MOUSE, Matrix4, Mesh,
  MeshBasicMaterial, MeshLambertMaterial, OrbitControls, OrthographicCamera, Plane, Quaternion, SRGBColorSpace, Scene,
  TOUCH, Vector3, WebGLRenderer,
};
globalThis.Plot = { dot, frame, geo, legend, line, plot, rect, ruleX, ruleY, text };
globalThis.contours = contours;
