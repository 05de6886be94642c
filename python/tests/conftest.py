from pathlib import Path

import pytest

import shapegrad as sg

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def arm():
    return sg.Study.open(ROOT / "examples/hard_disk_arm.toml")


@pytest.fixture
def can():
    """The least tin for a volume has a height of twice its radius."""
    study = sg.Study.of(lambda r, h: sg.cylinder(r, h), r=20, h=50)
    return study.minimize("area").subject_to("volume == 330e3").vary(r=(5, 100), h=(5, 200))


@pytest.fixture
def block(tmp_path, monkeypatch):
    """A block of w by 2 by h and a tetrahedron of volume 1/6, from a model that includes, imports and uses a library."""
    files = {
        "project/parts/block.scad": 'include <../common/depth.scad>\nuse <shapes.scad>\nw = 3;\nh = 1;\nassert(w < 9, "too wide");\n'
        'slab([w, depth, h]);\ntranslate([-5, 0, 0]) import("meshes/tip.off");',
        "project/common/depth.scad": "depth = 2;",
        "project/parts/meshes/tip.off": "OFF\n4 4 0\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n3 0 2 1\n3 0 1 3\n3 1 2 3\n3 0 3 2\n",
        "project/library/shapes.scad": "module slab(size) cube(size);",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setenv("OPENSCADPATH", str(tmp_path / "project/library"))
    return tmp_path / "project/parts/block.scad"
