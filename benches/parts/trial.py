"""What shapegrad makes of one part, judged against OpenSCAD's result."""
import json
from collections import Counter
from dataclasses import dataclass, field
from enum import Enum

from process import Part, Run, run
from reference import Reference

# OpenSCAD snaps vertices to a grid and exports single precision, which moves a small part's volume by up to this much.
TOLERANCE = 1e-4
MODES = ("openscad", "auto")
# A quick run is repeated within these bounds, and its least time counts.
MOST_REPEATS = 10
REPEAT_SECONDS = 0.5


class Volume(Enum):
    MATCHES = "matches"
    BOUNDED = "differs, within its stated error"
    WARNED = "differs, with a warning"
    SILENT = "differs, with no warning"
    MISSING = "is not given"


@dataclass
class Trial:
    part: Part
    reference: Reference
    volume: Volume = Volume.MISSING
    gap: float | None = None
    parameters: int | None = None
    # By facet mode, for the modes that gave results, even if they missed the tolerance.
    seconds: dict[str, float] = field(default_factory=dict)
    # The modes in which `measure` succeeded in full.
    sound: set[str] = field(default_factory=set)
    agrees: bool = False
    verdicts: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)

    def speedup(self, mode: str, clock: str) -> float:
        """A part with no result counts as infinitely slow, so failures cannot raise the median."""
        return self.reference.seconds[clock] / self.seconds[mode] if mode in self.seconds else 0.0


def has_results(done: Run) -> bool:
    return done.code in (0, 1) and bool(done.output)


@dataclass(frozen=True)
class Judge:
    binary: str
    limit: float
    clock: str

    def shapegrad(self, command: str, part: Part, *flags: str) -> Run:
        return run([self.binary, command, str(part.path), "--json", *flags], part, self.limit)

    def compare_volume(self, trial: Trial) -> None:
        """Takes no derivatives, so that a warning about one does not excuse a wrong volume."""
        done = self.shapegrad("measure", trial.part, "--facets", "openscad", "--of", "volume", "--no-gradient")
        result = json.loads(done.output) if has_results(done) else None
        if result is None or result["measures"]["volume"]["value"] is None:
            trial.notes.append(f"volume: {done.complaint()}")
            return
        ours, theirs = result["measures"]["volume"], trial.reference.volume
        trial.parameters = len(result["parameters"])
        trial.gap = abs(ours["value"] / theirs - 1)
        if trial.gap <= TOLERANCE:
            trial.volume = Volume.MATCHES
            return
        if not result["warnings"]:
            trial.volume = Volume.SILENT
        elif trial.gap <= TOLERANCE + (ours["error"] or 0) / theirs:
            trial.volume = Volume.BOUNDED
        else:
            trial.volume = Volume.WARNED
        trial.notes.append(f"volume {trial.volume.value}: {ours['value']:.7g}, and OpenSCAD has {theirs:.7g}")
        trial.notes += [f"warning: {warning}" for warning in result["warnings"]]

    def time_derivatives(self, trial: Trial, mode: str) -> None:
        """Times the whole process, with the default measures and every derivative."""
        runs = [self.shapegrad("measure", trial.part, "--facets", mode)]
        if runs[0].code == 0:
            trial.sound.add(mode)
        else:
            trial.notes.append(f"--facets {mode}: {runs[0].complaint()}")
        if has_results(runs[0]):
            while len(runs) < MOST_REPEATS and sum(done.seconds["wall"] for done in runs) < REPEAT_SECONDS:
                runs.append(self.shapegrad("measure", trial.part, "--facets", mode))
            trial.seconds[mode] = min(done.seconds[self.clock] for done in runs)

    def check_derivatives(self, trial: Trial) -> None:
        done = self.shapegrad("check", trial.part)
        if not has_results(done):
            trial.notes.append(f"check: {done.complaint()}")
            return
        result = json.loads(done.output)
        trial.agrees = result["agrees"]
        trial.verdicts.update(comparison["verdict"] for comparison in result["comparisons"])
        if wrong := [c for c in result["comparisons"] if c["verdict"] == "disagrees"]:
            measures, parameters = (", ".join(dict.fromkeys(c[key] for c in wrong)) for key in ("measure", "parameter"))
            trial.notes.append(f"check: disagrees by {parameters} on {measures}")
