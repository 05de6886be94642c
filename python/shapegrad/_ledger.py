"""The files of a run that can be stopped and resumed.

Beside `out`, a run keeps `out.run.json`, which says what it is a run of, and `out.parts/`, with a Parquet file for each finished
chunk. Those are joined into `out` at the end. Each file appears whole or not at all, so whatever is there is done.
"""
import csv
import json
import math
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ._errors import Error
from ._results import Table

FORMAT = 1
# Rows in one group of the joined Parquet file. Its writer keeps something of every group in memory.
GROUP = 16384


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    draft = path.with_name(f".{path.name}.draft")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _cell(value: object) -> object:
    """A missing number is an empty cell, and no text is one that a spreadsheet would take for a formula."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return "" if isinstance(value, float) and math.isnan(value) else value


def _rows(part: Path) -> pa.Table:
    try:
        return pq.ParquetFile(part).read(use_threads=False)
    except pa.ArrowInvalid as error:
        raise Error(f"{part} is damaged; delete it, and call again to redo its rows") from error


class Ledger:
    """The chunks of one run."""

    def __init__(self, out: Path, identity: dict[str, str], total: int, chunk: int, overwrite: bool) -> None:
        """Begins a run, or takes up the one that is there if it has the same `identity`. That one keeps its own size of chunk."""
        if out.suffix.lower() not in (".parquet", ".csv"):
            raise Error(f"cannot write {out}: its name must end in `.parquet` or `.csv`")
        if not out.parent.is_dir():
            raise Error(f"cannot write {out}: its folder does not exist")
        self.out, self.total, self.chunk = out, total, chunk
        self._parts, self._record = Path(f"{out}.parts"), Path(f"{out}.run.json")
        if self._record.exists() and not overwrite:
            self._resume(identity)
            return
        if not overwrite and (out.exists() or self._parts.exists()):
            raise Error(f"{out} or its parts exist already, and are not of this run; pass `overwrite=True` to replace them")
        self._record.unlink(missing_ok=True)
        out.unlink(missing_ok=True)
        shutil.rmtree(self._parts, ignore_errors=True)
        with _replacing(self._record) as draft:
            draft.write_text(json.dumps({"format": FORMAT, "chunk": chunk, **identity}, indent=2) + "\n")

    def _resume(self, identity: dict[str, str]) -> None:
        advice = "name another file, or pass `overwrite=True` to start again"
        try:
            record = json.loads(self._record.read_bytes())
            if record["format"] != FORMAT or not isinstance(record["chunk"], int) or record["chunk"] < 1:
                raise ValueError(record)
        except (ValueError, LookupError, TypeError):
            raise Error(f"{self._record} is not a record that this version can read; {advice}") from None
        for what, own in identity.items():
            if record.get(what) != own:
                raise Error(f"cannot resume {self.out}: the {what} has changed since that run began; {advice}")
        self.chunk = record["chunk"]

    def _part(self, first: int) -> Path:
        return self._parts / f"{first:012}.parquet"

    def pending(self) -> Iterator[range]:
        """The chunks that are not done."""
        for first in range(0, 0 if self.out.exists() else self.total, self.chunk):
            if not self._part(first).exists():
                yield range(first, min(first + self.chunk, self.total))

    def store(self, span: range, table: Table) -> None:
        """Keeps the rows of a chunk."""
        self._parts.mkdir(exist_ok=True)
        with _replacing(self._part(span.start)) as draft:
            pq.write_table(pa.table(table), draft)

    def _groups(self) -> Iterator[pa.Table]:
        step = self.chunk * max(1, GROUP // self.chunk)
        for start in range(0, self.total, step):
            parts = map(self._part, range(start, min(start + step, self.total), self.chunk))
            yield pa.concat_tables([_rows(part) for part in parts]).combine_chunks()

    def finish(self) -> None:
        """Joins the chunks in order."""
        if not self.out.exists():
            with _replacing(self.out) as draft:
                (self._write_csv if self.out.suffix.lower() == ".csv" else self._write_parquet)(draft, _rows(self._part(0)).schema)
        shutil.rmtree(self._parts, ignore_errors=True)

    def _write_parquet(self, path: Path, schema: pa.Schema) -> None:
        with pq.ParquetWriter(path, schema) as writer:
            for group in self._groups():
                writer.write_table(group)

    def _write_csv(self, path: Path, schema: pa.Schema) -> None:
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(map(_cell, schema.names))
            for batch in (own for group in self._groups() for own in group.to_batches(1024)):
                writer.writerows(map(_cell, row) for row in zip(*(column.to_pylist() for column in batch.columns), strict=True))
