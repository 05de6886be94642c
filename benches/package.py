"""What the Python package costs: a call beside Rust's, SLSQP beside Open CASCADE with differences, and a long sweep on Dask.

    python benches/package.py

It needs the package with its `scipy` and `dask` extras, and `benches/peers/requirements.txt`.
"""
import json
import math
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import scipy.optimize
from distributed import Client, LocalCluster

import shapegrad as sg
import shapegrad.dask
import shapegrad.scipy

ROOT = Path(__file__).resolve().parents[1]
ARM = ROOT / "examples/hard_disk_arm.toml"
MOST_OVERHEAD, LEAST_GAIN = 1.1, 30
# The client may grow by this many megabytes after the first fifth of a sweep.
FLAT = 10


def fastest(work: Callable[[], object], seconds: float) -> float:
    least, first = math.inf, time.perf_counter()
    while (start := time.perf_counter()) - first < seconds:
        work()
        least = min(least, time.perf_counter() - start)
    return least


def call() -> bool:
    """The usual measures and the goal, by all six parameters. The two sides take short turns, so that both meet the same machine."""
    built = subprocess.check_output(["cargo", "bench", "--quiet", "--bench", "call", "--no-run", "--message-format=json"], cwd=ROOT)
    program = next(own["executable"] for own in map(json.loads, built.splitlines()) if own.get("target", {}).get("name") == "call")
    study = sg.Study.open(ARM)
    rounds = [(float(subprocess.check_output(program).split()[0]), fastest(study.measure, 0.1)) for _ in range(100)]
    (rust, python), ratio = map(statistics.median, zip(*rounds, strict=True)), statistics.median(b / a for a, b in rounds)
    print(f"a call: {1e3 * rust:.2f} ms from Rust, {1e3 * python:.2f} ms from Python, a median ratio of {ratio:.3f}")
    return ratio <= MOST_OVERHEAD


def by_open_cascade() -> Any:
    """SLSQP with its own differences, on functions that are scaled as ours are, and with one evaluation for each point."""
    sys.path.insert(0, str(ROOT / "benches/peers"))
    import kernels
    from scad_subset import Model

    model = Model(ARM.with_suffix(".scad"))

    @cache
    def measures(a: float, r: float) -> Any:
        return kernels.occt_measures(model.tree({"a": float(a), "r": float(r)}))

    held = measures(34, 2)["inertia_origin.zz"]
    constraints = [
        {"type": "eq", "fun": lambda x: (measures(*x)["inertia_origin.zz"] - held) / 1.46e5},
        {"type": "ineq", "fun": lambda x: [(x[0] - x[1] - 8) / 35, (8.4 - x[1] - 0.15 * x[0]) / 5.25]},
    ]
    settings = {"bounds": [(10, 45), (0.5, 5.5)], "constraints": constraints, "method": "SLSQP", "tol": 1e-9, "options": {"eps": 1e-6}}
    result = scipy.optimize.minimize(lambda x: measures(*x)["volume"] / 126, [34, 2], **settings)
    result.objective, result.evaluations = 126 * result.fun, measures.cache_info().misses
    return result


def slsqp() -> bool:
    ours, theirs = shapegrad.scipy.minimize(sg.Study.open(ARM)), by_open_cascade()
    own, peer = fastest(lambda: shapegrad.scipy.minimize(sg.Study.open(ARM)), 2), fastest(by_open_cascade, 6)
    print(f"SLSQP: {own:.3f} s to {ours.objective:.4f} in {ours.nit} steps; Open CASCADE {peer:.2f} s to {theirs.objective:.4f}", end="")
    print(f" in {theirs.nit} steps and {theirs.evaluations} evaluations, a ratio of {peer / own:.0f}")
    return bool(ours.success) and abs(ours.objective - theirs.objective) < 0.1 and peer >= LEAST_GAIN * own


def megabytes() -> float:
    return float(Path("/proc/self/status").read_text().split("VmRSS:")[1].split()[0]) / 1024


def sweep() -> bool:
    """100,000 points of a drilled plate; and tasks of one trivial point, which show what a task itself costs."""
    with tempfile.TemporaryDirectory() as folder:
        model, sizes = Path(folder, "plate.scad"), []
        model.write_text("x = 12; r = 3; difference() { square([40, 20]); translate([x, 10]) circle(r); }")
        cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, env={"RAYON_NUM_THREADS": "1"})
        with cluster, Client(cluster):
            study, start = sg.Study.open(model), time.perf_counter()
            axes = {"x": (10.0, 30.0, 1000), "r": (1.0, 5.0, 100)}
            shapegrad.dask.sweep(study, axes, f"{folder}/long.parquet", "area", progress=lambda *_: sizes.append(megabytes()))
            seconds, end, start, used = time.perf_counter() - start, megabytes(), time.perf_counter(), time.process_time()
            shapegrad.dask.sweep(study, {"x": (10, 30, 1000)}, f"{folder}/tasks.parquet", "area", chunk=1)
            task, own = (time.perf_counter() - start) / 1000, (time.process_time() - used) / 1000
    early = sizes[len(sizes) // 5]
    print(f"100,000 points in {seconds:.0f} s: the client has {early:.0f} MB after a fifth, {sizes[-1]:.0f} after all, {end:.0f} once joined")
    print(f"a task takes {1e3 * task:.1f} ms, and {1e3 * own:.1f} ms of the processor of the client and the scheduler")
    return sizes[-1] - early <= FLAT


if __name__ == "__main__":
    outcomes = [call(), slsqp(), sweep()]
    sys.exit(0 if all(outcomes) else 1)
