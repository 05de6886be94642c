"""Sets shapegrad beside OpenSCAD on real mechanical parts, for correctness and for speed, in one run.

    python3 benches/parts/compare.py CHECKOUTS [--saved FILE] [--only TEXT]

CHECKOUTS holds each repository of parts.json as OWNER/NAME, at the commit given there. For each part it reports:

  gap       the relative difference between OpenSCAD's volume and shapegrad's with --facets openscad
  check     whether `shapegrad check` finds no derivative that disagrees with a finite difference
  times     OpenSCAD's render, and `shapegrad measure` with all derivatives in each facet mode, as whole processes

The exit code is 1 if a total is below its threshold, or if any volume is wrong without a warning.
"""
import argparse
import json
import shutil
import statistics
import sys
from collections import Counter
from pathlib import Path

from process import Part
from reference import Renderer, RenderError
from trial import MODES, TOLERANCE, Judge, Trial, Volume

HERE = Path(__file__).resolve().parent
NAME_WIDTH = 48
NOTE_WIDTH = 240


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("checkouts", type=Path)
    add("--parts", type=Path, default=HERE / "parts.json", help="another list of parts")
    add("--only", default="", help="only parts whose repository or path holds this text")
    add("--bin", default="target/release/shapegrad")
    add("--openscad", default="openscad")
    add("--saved", type=Path, help="reuse OpenSCAD's results in this file, and add those that it lacks")
    add("--clock", choices=["wall", "cpu"], default="wall", help="cpu sums all threads, and suits a busy machine")
    add("--seconds", type=float, default=300, help="time limit for one process (default: %(default)s)")
    add("--no-check", action="store_true", help="leave out `shapegrad check`, which takes most of shapegrad's time")
    add("--matching", type=float, default=0.95, help="least share of volumes that match (default: %(default)s)")
    add("--running", type=float, default=1, help="least share that runs with --facets auto (default: %(default)s)")
    add("--agreeing", type=float, default=1, help="least share on which `check` agrees (default: %(default)s)")
    add("--speedup", type=float, default=50, help="least median speed-up in each mode (default: %(default)s)")
    return parser.parse_args()


def listed_parts(listing: Path, checkouts: Path) -> list[Part]:
    """A part names a library by its repository, and includes it by that folder's name: `<BOSL2/std.scad>`."""
    return [
        Part(
            name=f"{repository}/{file}",
            commit=entry["commit"],
            path=checkouts / repository / file,
            libraries=[(checkouts / library).parent for library in entry.get("libraries", [])],
        )
        for repository, entry in json.loads(listing.read_text()).items()
        for file in entry.get("parts", [])
    ]


def row(name: str, *cells: str) -> str:
    return f"{name[:NAME_WIDTH]:{NAME_WIDTH}}" + "".join(f"{cell:>11}" for cell in cells)


def report(trial: Trial, options: argparse.Namespace) -> None:
    cells = [
        "-" if trial.parameters is None else str(trial.parameters),
        "-" if trial.gap is None else f"{trial.gap:.0e}",
        "-" if options.no_check else "agrees" if trial.agrees else "FAILS",
        f"{trial.reference.seconds[options.clock] * 1e3:.0f}",
    ]
    for mode in MODES:
        if mode in trial.seconds:
            cells += [f"{trial.seconds[mode] * 1e3:.1f}", f"{trial.speedup(mode, options.clock):.1f}"]
        else:
            cells += ["-", "-"]
    name = f"{trial.part.name.split('/')[0]}: {trial.part.path.stem}"
    print(row(name, *cells), *(f"    {note[:NOTE_WIDTH]}" for note in trial.notes), sep="\n", flush=True)


def totals(trials: list[Trial], options: argparse.Namespace) -> list[tuple[str, bool]]:
    """Each total, and whether it meets its threshold."""

    def share(what: str, count: int, least: float) -> tuple[str, bool]:
        return f"{count} of {len(trials)} {what}", count >= least * len(trials)

    volumes = Counter(trial.volume for trial in trials)
    lines = [share(f"volumes match to {TOLERANCE:.0e}", volumes.pop(Volume.MATCHES, 0), options.matching)]
    lines += [(f"{count} whose volume {kind.value}", kind != Volume.SILENT) for kind, count in volumes.items()]
    for mode in MODES:
        least = options.running if mode == "auto" else 0
        lines.append(share(f"run within tolerance with --facets {mode}", sum(mode in t.sound for t in trials), least))
    if not options.no_check:
        verdicts = sum((trial.verdicts for trial in trials), Counter[str]())
        counts = ", ".join(f"{verdict} {count}" for verdict, count in verdicts.most_common())
        lines.append(share(f"pass `check` (derivatives: {counts})", sum(t.agrees for t in trials), options.agreeing))
    for mode in MODES:
        median = statistics.median(trial.speedup(mode, options.clock) for trial in trials)
        text = f"{median:.1f} times as fast as OpenSCAD with --facets {mode} (median, {options.clock} time)"
        lines.append((text, median >= options.speedup))
    return lines


def main() -> int:
    options = arguments()
    parts = [part for part in listed_parts(options.parts, options.checkouts.resolve()) if options.only in part.name]
    missing = [str(path) for part in parts for path in [part.path, *part.libraries] if not path.exists()]
    missing += [options.bin] * (shutil.which(options.bin) is None)
    if missing or not parts:
        print(f"cannot find {missing[0] if missing else 'any such part'}", file=sys.stderr)
        return 2

    renderer = Renderer(options.openscad, options.seconds, options.saved)
    judge = Judge(options.bin, options.seconds, options.clock)
    print(row("", "", "", "", "OpenSCAD", *(cell for mode in MODES for cell in ("--facets", mode))))
    print(row("part", "parameters", "gap", "check", "ms", *["ms", "speed-up"] * len(MODES)))
    trials = []
    for part in parts:
        try:
            trial = Trial(part, renderer.reference(part))
        except (RenderError, OSError) as error:
            print(error, file=sys.stderr)
            return 2
        judge.compare_volume(trial)
        for mode in MODES:
            judge.time_derivatives(trial, mode)
        if not options.no_check:
            judge.check_derivatives(trial)
        report(trial, options)
        trials.append(trial)

    lines = totals(trials, options)
    print("", *(text if met else f"{text}: FALLS SHORT" for text, met in lines), sep="\n")
    return 0 if all(met for _, met in lines) else 1


if __name__ == "__main__":
    sys.exit(main())
