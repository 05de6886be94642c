"""Running a program on a part, with its time on both clocks."""
import os
import resource
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Part:
    """A model in a folder of checkouts, and the folders in which its libraries are sought."""

    name: str
    commit: str
    path: Path
    libraries: list[Path]


@dataclass(frozen=True)
class Run:
    """How a process ended. `code` is None if it ran out of time; `seconds` has the keys "wall" and "cpu"."""

    code: int | None
    output: bytes
    messages: str
    seconds: dict[str, float]

    def complaint(self) -> str:
        if self.code is None:
            return "no answer in time"
        lines = self.messages.strip().splitlines() or [""]
        errors = [line for line in lines if line.lower().startswith("error") or "panicked" in line]
        return f"exit {self.code}: {errors[0] if errors else lines[-1]}"


def children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(command: list[str], part: Part, limit: float) -> Run:
    environment = os.environ | {"OPENSCADPATH": os.pathsep.join(map(str, part.libraries))}
    wall, cpu = time.perf_counter(), children_cpu()
    try:
        done = subprocess.run(command, capture_output=True, timeout=limit, env=environment, check=False)
    except subprocess.TimeoutExpired:
        return Run(None, b"", "", {"wall": limit, "cpu": children_cpu() - cpu})
    seconds = {"wall": time.perf_counter() - wall, "cpu": children_cpu() - cpu}
    return Run(done.returncode, done.stdout, done.stderr.decode(errors="replace"), seconds)
