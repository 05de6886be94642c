import doctest
import json
import math
import os
import pickle
import shutil
import signal
import struct
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import shapegrad as sg


def plate(size, r):
    return sg.cuboid([*size, 2]) - sg.cylinder(r, 2).translate([12, 10, 0])


def test_a_function_gives_values_gradients_and_hessians():
    volume = sg.Study.of(plate, size=[40, 20], r=3).measure("volume", hessian=True)["volume"]
    assert abs(volume.value - (1600 - 18 * math.pi)) <= volume.error < 1e-6
    assert volume.wrt == ("size[0]", "size[1]", "r")
    assert volume.gradient == approx([40, 80, -12 * math.pi], rel=1e-12)
    assert volume.hessian == approx(np.array([[0, 2, 0], [2, 0, 0], [0, 0, -4 * math.pi]]), abs=1e-9)


@pytest.mark.parametrize(
    ("build", "content"),
    [
        (lambda a: sg.sphere(a) & sg.half_space([0, 0, 1], 0), lambda a: 2 / 3 * np.pi * a**3),
        (lambda a: sg.cone(a, 0, 3) | sg.torus(9, a), lambda a: np.pi * a**2 * (1 + 18 * np.pi)),
        (lambda a: sg.polygon([[0, 0], [a, 0], [0, 2**a]]).rotate(30).mirror([1, 0]).extrude(1 / a), lambda a: 2**a / 2),
        (lambda a: sg.rectangle([np.sqrt(a), np.sin(a)]).revolve(90).rotate(20, [1, 1, 0]), lambda a: np.pi * a * np.sin(a) / 4),
        (lambda a: sg.Solid.union(sg.disc(a).translate([5 * i, 0]) for i in range(2)).hull(), lambda a: np.pi * a**2 + 10 * a),
        (lambda a: sg.rectangle([1, 2]).offset(a).scale([2, 1]), lambda a: 2 * (2 + 6 * a + np.pi * a**2)),
        (lambda a: sg.implicit(lambda x, y: a - x**2 - y**2, [-2, -2], [2, 2]) & sg.half_plane([1, 0], 0), lambda a: np.pi * a / 2),
        (lambda a: sg.cuboid([1, 1, 1]).minkowski(sg.cuboid([a, a, a])).material(-(1 - a)), lambda a: (1 + a) ** 3 * (a - 1)),
    ],
)
def test_shapes_and_arithmetic_follow_closed_forms(build, content):
    mass = sg.Study.of(build, a=1.5).measure("mass")["mass"]
    assert (mass.value, mass.derivative("a")) == approx((content(1.5), content(1.5 + 1e-30j).imag * 1e30), rel=1e-8)


def test_a_kink_has_two_sides():
    area = sg.Study.of(lambda a: sg.rectangle([a.max(2), 3]), a=2).measure("area")["area"]
    assert (area.left[0], area.gradient[0]) == approx((0, 3))


def test_a_derivative_is_never_lost_in_silence():
    with pytest.raises(TypeError, match="lose its derivatives"):
        sg.Study.of(lambda a: sg.disc(math.sqrt(a)), a=2).measure()
    with pytest.warns(sg.ShapegradWarning, match="`n`") as caught:
        sg.Study.of(lambda n: sg.Solid.union(sg.disc(1).translate([3 * i, 0]) for i in range(int(n))), n=3).measure("area")
    assert caught[0].filename == __file__


def test_the_boundary_rule_integrates():
    ball = sg.Study.of(lambda r: sg.sphere(2 * r), r=1.5)
    whole, moving = ball.boundary(), ball.boundary("r")
    assert whole.weights @ np.sum(whole.points * whole.normals, axis=1) == approx(4 * np.pi * 27)
    assert moving.weights @ moving.velocities == approx(2 * 4 * np.pi * 9)


def test_optimize_check_and_progress(can):
    steps = []
    best = can.optimize(progress=lambda *step: steps.append(step))
    assert best.status == "converged" and best.x[1] / best.x[0] == approx(2)
    assert steps == [("iterations", number, None) for number in range(best.iterations + 1)]
    assert can.at(best.parameters).measure("volume")["volume"].value == approx(330e3)
    assert can.check("area", progress=lambda *step: steps.append(step)).agrees and steps[-1] == ("differences", 4, 4)
    with pytest.warns(sg.ShapegradWarning, match="did not converge"):
        can.optimize(max_iterations=1)


def test_a_sweep_has_a_row_for_each_point_even_if_it_fails(block):
    with pytest.warns(sg.ShapegradWarning, match="2 of 6 points"):
        table = sg.Study.open(block, {"depth": 4}).sweep({"w": (1, 11, 3), "h": (1, 2, 2)}, "volume", wrt="w")
    assert list(table) == ["w", "h", "volume", "volume error", "volume by w", "status", "kinks", "message"]
    assert table["volume"] == approx(np.array([4, 8, 24, 48, np.nan, np.nan]) + 1 / 6, nan_ok=True)
    assert table["status"].tolist() == ["ok"] * 4 + ["failed"] * 2 and "too wide" in table["message"][5]


def test_random_parts_are_those_of_the_statistics(can):
    made = can.toleranced(r=0.3, h=0.6)
    table, found = made.monte_carlo(300, "volume", seed=4), made.measure("volume", samples=300, seed=4)["volume"]
    assert table["volume"] == approx(np.pi * table["r"] ** 2 * table["h"]) and table["volume"].mean() == approx(found.samples["mean"])
    assert table["r"].std() == approx(0.1, rel=0.2)


def test_a_mechanism_is_a_study_too(root):
    assert sg.Study.open(root / "examples/slider_crank.toml").measure("torque")["torque"].value == approx(-7.92162478740, rel=1e-11)


def test_export_spares_its_inputs(block, tmp_path):
    study = sg.Study.open(block)
    study.export(tmp_path / "block.stl")
    assert struct.unpack_from("<I", (tmp_path / "block.stl").read_bytes(), 80) == (12 + 4,)
    with pytest.raises(sg.Error, match="an input"):
        sg.Study.open(tmp_path / "block.stl").export(tmp_path / "block.stl")


def test_errors_have_their_place(block, tmp_path):
    (tmp_path / "bad.scad").write_text("r = 1;\nsphere(r;\n")
    with pytest.raises(sg.Error) as caught:
        sg.Study.open(tmp_path / "bad.scad")
    assert (caught.value.file, caught.value.line) == (str(tmp_path / "bad.scad"), 2)
    with pytest.raises(sg.Error, match="too wide") as caught:
        sg.Study.open(block).at(w=10).measure()
    assert pickle.loads(pickle.dumps(caught.value)).line == 5
    with pytest.raises(sg.Error, match="did you mean `volume`"):
        sg.Study.open(block).measure("volum")
    with pytest.raises(ZeroDivisionError):
        sg.Study.of(lambda a: 1 // 0, a=1).minimize("area").vary(a=(0, 2)).optimize()


def test_advice_is_worded_for_python(tmp_path):
    ball = sg.Study.of(lambda r: sg.sphere(r), r=1)
    (tmp_path / "preview.scad").write_text("if ($preview) cube(1);")
    cases = [
        (ball.vary(r=(1, 2)).optimize, "`subject_to`"),
        (ball.minimize("area").optimize, "`vary(r=(1, 10))`"),
        (lambda: ball.measure("area, volume"), '`["a", "b"]`'),
        (lambda: ball.export(tmp_path / "ball.png", chord=1), "`chord`"),
        (lambda: sg.Study.open(tmp_path / "preview.scad").measure(), "`defines="),
        (sg.Study.of(lambda a: sg.implicit(lambda x, y: a - max(x, y), [0, 0], [2, 2]), a=1).measure, "`x.max(y)`"),
    ]
    for call, wanted in cases:
        with pytest.raises(sg.Error) as caught:
            call()
        assert wanted in str(caught.value) and "`-" not in str(caught.value)


def test_a_pickled_study_needs_none_of_its_files(block, tmp_path):
    parcel = pickle.dumps(sg.Study.open(block).at(h=5).using(density=2))
    shutil.rmtree(tmp_path / "project")
    study = pickle.loads(pickle.dumps(pickle.loads(parcel)))
    assert pickle.loads(pickle.dumps(study.measure("mass")))["mass"].value == approx(2 * (30 + 1 / 6))
    with pytest.raises(sg.Error) as caught:
        study.at(w=10).measure()
    assert caught.value.file == str(block)


def test_a_study_is_not_packed_with_files_that_it_did_not_read(block):
    study = sg.Study.open(block)
    block.write_text("cube(1);")
    with pytest.raises(sg.Error, match="has changed"):
        pickle.dumps(study)


def test_results_show_themselves_and_text_stays_text(can):
    odd = sg.Study.of(lambda **values: sg.disc(values["<b>"]), **{"<b>": 1})
    results = [odd, odd.measure(), odd.measure()["area"], odd.check("area"), odd.sweep({"<b>": (1, 2, 2)})]
    assert all("&lt;b&gt;" in own._repr_html_() and "<b>" not in own._repr_html_() for own in results)
    assert "image/png" in odd._repr_html_() and "converged" in pickle.loads(pickle.dumps(can.optimize()))._repr_html_()


def test_ctrl_c_ends_a_call_while_other_threads_run(arm):
    # The timer's thread can only send the signal if the call has released the lock. The work would take hours.
    # A job that a shell has put in the background starts with that signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        arm.toleranced(r=0.1).measure("volume", samples=10_000_000)


def test_an_exception_of_the_callback_ends_a_search(arm):
    with pytest.raises(ZeroDivisionError):
        arm.optimize(starts=10_000, progress=lambda *_: 1 // 0)


def test_the_command_is_installed(root):
    command = [Path(sys.executable).with_name("shapegrad"), "optimize", root / "examples/hard_disk_arm.toml", "--json"]
    assert json.loads(subprocess.run(command, check=True, capture_output=True).stdout)["objective"] == approx(1922.5845, abs=1e-3)
    assert subprocess.run([*command, "--no-such-flag"], check=False, capture_output=True).returncode == 2


def test_the_examples_in_the_docs_run(root, tmp_path, monkeypatch):
    assert doctest.testmod(sg) == (0, 3)
    shutil.copytree(root / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    blocks = [own.split("```")[0] for own in (root / "docs/python.md").read_text().split("```python\n")[1:]]
    Path("manual.py").write_text("\n".join(blocks[:-1]))
    Path("cluster.py").write_text(blocks[-1])
    for script in ("manual.py", "cluster.py"):
        subprocess.run([sys.executable, script], check=True)
