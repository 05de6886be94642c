"""Times shapegrad's field solves beside NGSolve's central differences, in one run and on one thread each.

    python benches/peers/fields.py

shapegrad gives the values with every derivative, from the study file. NGSolve meshes and solves once for the values and twice
for each parameter, at the cheapest setting found that keeps both within the tolerances of the reference cases.
"""
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import ngsolve_fields as peer

# Shape, (order, element size, geometric layers), step. Orders 3 to 6, three sizes, up to 4 layers and three steps were tried.
SETTINGS: list[tuple[Callable[..., Any], tuple[int, float, int], float]] = [
    (peer.cantilever_hole, (6, 0.5, 0), 0.007),
    (peer.cantilever_hole_slot, (5, 0.25, 3), 0.007),
    (peer.plate_hole, (4, 2, 1), 0.007),
    (peer.heat_sink, (4, 2, 2), 0.007),
    (peer.bracket, (3, 10, 1), 1),
]
PATIENCE = 2.0


def differences(shape: Callable[..., Any], setting: tuple[int, float, int], step: float, measures: list[str]) -> dict[str, float]:
    """The values, and each derivative under the name `measure by parameter`."""
    study = peer.CASES / f"{shape.__name__}.toml"
    start = peer.parameters(study)

    def values(changes: dict[str, float]) -> dict[str, float]:
        return peer.solve(study, shape(**start | changes), measures, *setting).values

    found = values({})
    for name, own in start.items():
        ahead, behind = values({name: own + step}), values({name: own - step})
        found |= {f"{measure} by {name}": (ahead[measure] - behind[measure]) / (2 * step) for measure in measures}
    return found


def ours() -> dict[str, float]:
    """The figures of the Rust benchmark: seconds for each case, and megabytes."""
    command = ["cargo", "bench", "--quiet", "--bench", "fields"]
    environment = os.environ | {"RAYON_NUM_THREADS": "1"}
    output = subprocess.run(command, env=environment, cwd=peer.CASES, check=True, stdout=subprocess.PIPE, text=True).stdout
    return {line.split()[0]: float(line.split()[1]) for line in output.splitlines()}


def main() -> int:
    references = {case["file"]: case["expect"] for case in json.loads((peer.CASES / "fields.json").read_text())}
    figures, is_faster = ours(), True
    print(f"{'case':22} {'shapegrad, s':>12} {'NGSolve, s':>12} {'ratio':>6}")
    for shape, setting, step in SETTINGS:
        name, seconds, first = shape.__name__, float("inf"), time.perf_counter()
        expected = references[f"{name}.toml"]
        while time.perf_counter() - first < PATIENCE:
            start = time.perf_counter()
            found = differences(shape, setting, step, [key for key in expected if " by " not in key])
            seconds = min(seconds, time.perf_counter() - start)
        misses = [key for key, (value, tolerance) in expected.items() if abs(found[key] - value) > tolerance]
        note = f"  NGSolve misses {', '.join(misses)}" if misses else ""
        print(f"{name:22} {figures[name]:12.3f} {seconds:12.3f} {seconds / figures[name]:6.2f}{note}")
        is_faster &= figures[name] < seconds
    print(f"shapegrad's memory: {figures.get('memory', float('nan')):.0f} MB")
    return 0 if is_faster else 1


if __name__ == "__main__":
    sys.exit(main())
