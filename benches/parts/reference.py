"""OpenSCAD's answer for a part: the volume of the mesh that it renders, and the time that takes."""
import json
import math
import struct
import tempfile
from dataclasses import asdict, dataclass
from pathlib import Path

from process import Part, run

STL_HEADER = 84


class RenderError(Exception):
    """OpenSCAD gave no mesh."""


@dataclass(frozen=True)
class Reference:
    volume: float
    seconds: dict[str, float]


def mesh_volume(stl: bytes) -> float:
    """The sum of the signed tetrahedra between the origin and each triangle of a binary STL."""
    return math.fsum(
        ax * (by * cz - bz * cy) + ay * (bz * cx - bx * cz) + az * (bx * cy - by * cx)
        for ax, ay, az, bx, by, bz, cx, cy, cz in struct.iter_unpack("<12x9f2x", stl[STL_HEADER:])
    ) / 6


class Renderer:
    """Renders parts, except those whose result is in the `saved` file; new results are added to it."""

    def __init__(self, program: str, limit: float, saved: Path | None) -> None:
        self.program, self.limit, self.saved = program, limit, saved
        entries = json.loads(saved.read_text()) if saved and saved.exists() else {}
        self.known = {key: Reference(**entry) for key, entry in entries.items()}

    def reference(self, part: Part) -> Reference:
        key = f"{part.name}@{part.commit}"
        if key not in self.known:
            self.known[key] = self.render(part)
            if self.saved:
                self.saved.write_text(json.dumps({key: asdict(entry) for key, entry in self.known.items()}, indent=1))
        return self.known[key]

    def render(self, part: Part) -> Reference:
        with tempfile.TemporaryDirectory() as folder:
            mesh = Path(folder) / "part.stl"
            done = run([self.program, "--export-format", "binstl", "-o", str(mesh), str(part.path)], part, self.limit)
            if done.code != 0:
                raise RenderError(f"OpenSCAD cannot render {part.name}: {done.complaint()}")
            return Reference(mesh_volume(mesh.read_bytes()), done.seconds)
