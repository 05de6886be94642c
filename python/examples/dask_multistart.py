"""Optimises the hard-disk arm from many starts on a Dask cluster, and prints the optima that they find.

    python dask_multistart.py [--starts 32] [--scheduler tcp://host:8786] [--out arm_starts.csv]

Stop it at any time: running it again goes on from there.
"""
import argparse
import csv
from collections import Counter
from pathlib import Path

from distributed import Client

import shapegrad as sg
import shapegrad.dask

STUDY = Path(__file__).resolve().parents[2] / "examples" / "hard_disk_arm.toml"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--starts", type=int, default=32)
    parser.add_argument("--scheduler", help="the address of a cluster; a local one is started by default")
    parser.add_argument("--out", default="arm_starts.csv")
    options = parser.parse_args()

    client = Client(options.scheduler) if options.scheduler else None  # type: ignore[no-untyped-call]
    out = shapegrad.dask.multistart(sg.Study.open(STUDY), options.starts, options.out, client=client)
    with out.open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["status"] == "converged"]
    optima = Counter(tuple(round(float(row[name]), 2) for name in ("objective", "a", "r")) for row in rows)
    for (volume, a, r), count in sorted(optima.items()):
        print(f"volume {volume} at a = {a}, r = {r}, from {count} of {options.starts} starts")


if __name__ == "__main__":
    main()
