"""Compares sketches with SolveSpace's solver, and times a drag step of a four-bar beside it.

    python benches/peers/sketches.py

Each sketch is fully constrained. Both solvers get it with the same random dimensions and the same rough drawing.
"""
import json
import math
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import slvs

ROOT = Path(__file__).resolve().parents[2]
TRIES = 20
# SolveSpace stops when its equations are within 1e-8.
AGREEMENT = 1e-6
STEPS, ROUNDS = 360, 7
BASE, OWN = 1, 2

Constraint = tuple[str, str] | tuple[str, str, float]


@dataclass
class Sketch:
    """A curve is named by its points: `AB` is a line, `ABM` an arc about M, and `oM` a circle about M."""

    points: dict[str, tuple[float, float]]
    fixed: str
    constraints: list[Constraint]
    radii: dict[str, float] = field(default_factory=dict)

    def curves(self) -> list[str]:
        return sorted({name for own in self.constraints for name in own[1].split() if len(name) > 1})


def triangle(near: Callable[[float], float]) -> Sketch:
    sizes: list[Constraint] = [("length", "AB", near(10)), ("distance", "A C", near(7)), ("angle", "AB AC", near(55))]
    return Sketch({"A": (0, 0), "B": (10, 0), "C": (4, 6)}, "A", [("horizontal", "AB"), *sizes])


def belt(near: Callable[[float], float]) -> Sketch:
    points = {"M": (0, 0), "N": (30, 0), "A": (2, 9.8), "B": (31, 4), "C": (31, -4), "D": (2, -9.8)}
    tangents: list[Constraint] = [("tangent", f"{arc} {line}") for arc in ("ADM", "CBN") for line in ("AB", "CD")]
    sizes: list[Constraint] = [("length", "MN", near(30)), ("radius", "ADM", near(10)), ("radius", "CBN", near(4))]
    return Sketch(dict(points), "M", [("horizontal", "MN"), *sizes, *tangents])


def trapezium(near: Callable[[float], float]) -> Sketch:
    points = {"F": (0, 0), "G": (0, 9), "A": (-5, 0), "B": (5, 0), "C": (3, 4), "D": (-3, 4)}
    shape: list[Constraint] = [("symmetric", "A B FG"), ("coincident", "F AB"), ("parallel", "AB DC"), ("equal", "BC AD")]
    sizes: list[Constraint] = [("length", "AB", near(10)), ("length", "DC", near(6)), ("perpendicular", "AC BC")]
    return Sketch(dict(points), "FG", shape + sizes)


def fillet(near: Callable[[float], float]) -> Sketch:
    points = {"O": (0, 0), "A": (8, 0), "B": (10.6, 4.5), "M": (8, 3), "C": (7, 11), "E": (0, 11)}
    shape: list[Constraint] = [("horizontal", "OA"), ("tangent", "ABM OA"), ("tangent", "ABM BC"), ("vertical", "OE"), ("horizontal", "EC")]
    sizes: list[Constraint] = [("radius", "ABM", near(3)), ("length", "OA", near(8)), ("length", "OE", near(11)), ("length", "EC", near(7))]
    return Sketch(dict(points), "O", shape + sizes)


def ogee(near: Callable[[float], float]) -> Sketch:
    points = {"A": (0, 0), "M": (0, 5), "B": (4.3, 2.5), "N": (6.9, 1), "C": (6.9, 4)}
    shape: list[Constraint] = [("vertical", "AM"), ("vertical", "NC"), ("tangent", "ABM CBN"), ("distance", "C AM", near(6.5))]
    return Sketch(dict(points), "A", [*shape, ("radius", "ABM", near(5)), ("radius", "CBN", near(3))])


def bolt_circle(near: Callable[[float], float]) -> Sketch:
    points = {"M": (0, 0), "A": (6, 0), "B": (3, 5), "C": (-3, 5), "P": (-3, 5)}
    on_circle: list[Constraint] = [("coincident", f"{name} oM") for name in "ABC"]
    shape: list[Constraint] = [("horizontal", "MA"), ("equal", "AB BC"), ("coincident", "P C"), ("equal", "oM oP")]
    return Sketch(dict(points), "M", [*on_circle, *shape, ("radius", "oM", near(6)), ("length", "AB", near(6))], {"oM": 6, "oP": 5})


SKETCHES = [triangle, belt, trapezium, fillet, ogee, bolt_circle]


def by_shapegrad(sketch: Sketch, program: Path) -> dict[str, float]:
    def table(entries: dict[str, Any]) -> str:
        return "{ " + ", ".join(f"{name} = {json.dumps(value)}" for name, value in entries.items()) + " }"

    curves = [name for name in sketch.curves() if name not in sketch.radii]
    clauses = [f"{own[0]}({own[1].replace(' ', ', ')})" + "".join(f" = {value!r}" for value in own[2:]) for own in sketch.constraints]
    lines = [
        "[sketch]",
        f"points = {table(sketch.points)}",
        f"lines = {table({name: list(name) for name in curves if len(name) == 2})}",
        f"arcs = {table({name: list(name) for name in curves if len(name) == 3})}",
        f"circles = {table({name: [name[1], radius] for name, radius in sketch.radii.items()})}",
        f"guides = {json.dumps(sketch.curves())}",
        f"constraints = {json.dumps(clauses + [f'fixed({name})' for name in sketch.fixed])}",
    ]
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "sketch.toml")
        study.write_text("\n".join(lines))
        output = subprocess.run([program, "measure", study, "--json", "--strict"], check=True, stdout=subprocess.PIPE).stdout
    return {name: own["value"] for name, own in json.loads(output)["measures"].items()}


def constrain(own: Constraint, things: dict[str, Any], plane: Any) -> None:
    kind, names, value = own[0], own[1].split(), sum(own[2:])
    first, last = things[names[0]], things[names[-1]]
    if kind == "length":
        slvs.distance(OWN, things[names[0][0]], things[names[0][1]], value, plane)
    elif kind == "radius":
        slvs.diameter(OWN, first, 2 * value)
    elif kind in ("distance", "angle"):
        # A distance from a line is positive on its right, where the one in these sketches is.
        getattr(slvs, kind)(OWN, first, last, value, plane)
    elif kind == "tangent":
        shared = next(end for end in names[0][:2] if end in names[1][:2])
        tangency = slvs.ConstraintType.CURVE_CURVE_TANGENT if len(names[1]) == 3 else slvs.ConstraintType.ARC_LINE_TANGENT
        none = slvs.E_NONE
        slvs.add_constraint(OWN, tangency, plane, 0, none, none, first, last, none, none, *(own.index(shared) for own in names))
    else:
        getattr(slvs, kind)(OWN, *(things[name] for name in names), plane)


def by_solvespace(sketch: Sketch) -> dict[str, float]:
    slvs.clear_sketch()
    plane, normal = slvs.add_base_2d(BASE), slvs.add_normal_3d(BASE, 1, 0, 0, 0)
    things = {name: slvs.add_point_2d(BASE if name in sketch.fixed else OWN, *at, plane) for name, at in sketch.points.items()}
    for name in sketch.curves():
        if name in sketch.radii:
            things[name] = slvs.add_circle(OWN, normal, things[name[1]], slvs.add_distance(OWN, sketch.radii[name], plane), plane)
        elif len(name) == 3:
            things[name] = slvs.add_arc(OWN, normal, things[name[2]], things[name[0]], things[name[1]], plane)
        else:
            things[name] = slvs.add_line_2d(OWN, things[name[0]], things[name[1]], plane)
    for own in sketch.constraints:
        constrain(own, things, plane)
    result = slvs.solve_sketch(OWN, False)
    result = result[0] if isinstance(result, tuple) else result
    if result["result"] != slvs.ResultFlag.OKAY:
        raise RuntimeError(f"SolveSpace failed: {result}")
    places = {f"{name}.{axis}": slvs.get_param_value(things[name]["param"][i]) for name in sketch.points for i, axis in enumerate("xy")}
    return places | {"freedoms": result["dof"]}


def worst_difference(make: Callable[[Callable[[float], float]], Sketch], program: Path) -> float:
    chance, worst = random.Random(0), 0.0
    for _ in range(TRIES):
        sketch = make(lambda size: size * chance.uniform(0.9, 1.1))
        sketch.points = {name: (x + chance.uniform(-0.2, 0.2), y + chance.uniform(-0.2, 0.2)) for name, (x, y) in sketch.points.items()}
        ours, theirs = by_shapegrad(sketch, program), by_solvespace(sketch)
        worst = max(worst, theirs["freedoms"], *(abs(ours[name] - value) for name, value in theirs.items()))
    return worst


def solvespace_drag() -> float:
    """Seconds for a step of the drag in `mechanisms/benches/mechanisms.rs`. The point is put at the target, and the sketch is solved."""
    slvs.clear_sketch()
    plane = slvs.add_base_2d(BASE)
    o, d = (slvs.add_point_2d(BASE, x, 0, plane) for x in (0, 4))
    b, c, p = (slvs.add_point_2d(OWN, *at, plane) for at in ((0.5, 0.87), (3.88, 3.0), (1.66, 2.78)))
    for first, second, length in ((o, b, 1), (b, c, 4), (d, c, 3), (b, p, math.sqrt(5)), (c, p, math.sqrt(5))):
        slvs.distance(OWN, first, second, length, plane)
    least = math.inf
    for _ in range(ROUNDS):
        seconds = 0.0
        for index in range(1, STEPS + 1):
            turn = math.tau * index / STEPS
            slvs.set_param_value(p["param"][0], 1 + 0.8 * math.cos(turn))
            slvs.set_param_value(p["param"][1], 2.2 + 0.8 * math.sin(turn))
            start = time.perf_counter()
            result = slvs.solve_sketch(OWN, False)
            seconds += time.perf_counter() - start
            if (result[0] if isinstance(result, tuple) else result)["result"] != slvs.ResultFlag.OKAY:
                raise RuntimeError(f"SolveSpace failed: {result}")
        least = min(least, seconds / STEPS)
    return least


def main() -> int:
    subprocess.run(["cargo", "build", "--quiet", "--release"], cwd=ROOT, check=True)
    differences = {make.__name__: worst_difference(make, ROOT / "target/release/shapegrad") for make in SKETCHES}
    for name, difference in differences.items():
        print(f"{name:12} differs by at most {difference:.1e} in {TRIES} tries")
    bench = subprocess.run(["cargo", "bench", "--quiet", "--bench", "mechanisms"], cwd=ROOT, check=False, stdout=subprocess.PIPE, text=True)
    ours, theirs = 1e-6 * float(bench.stdout.split()[1]), solvespace_drag()
    print(f"{bench.stdout}SolveSpace's drag {1e6 * theirs:.2f} µs a step, which is {theirs / ours:.1f} times ours")
    return 0 if bench.returncode == 0 and max(differences.values()) < AGREEMENT and 2 * ours <= theirs else 1


if __name__ == "__main__":
    sys.exit(main())
