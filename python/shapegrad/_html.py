"""Tables for a notebook. All text is escaped here."""
from collections.abc import Iterable
from html import escape
from itertools import islice

# A notebook shows no more rows than this.
MOST_ROWS = 60


def _cell(value: object) -> str:
    return escape(f"{value:.10g}" if isinstance(value, float) else "" if value is None else str(value))


def table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """The first rows under their header."""
    shown = ["".join(f"<td>{_cell(value)}</td>" for value in row) for row in islice(rows, MOST_ROWS + 1)]
    shown[MOST_ROWS:] = ["<td>…</td>"] * (len(shown) > MOST_ROWS)
    head = "".join(f"<th>{escape(name)}</th>" for name in header)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(f'<tr>{row}</tr>' for row in shown)}</tbody></table>"


def remarks(lines: Iterable[str], label: str = "") -> str:
    """A paragraph for each line."""
    return "".join(f"<p>{label}{escape(line)}</p>" for line in lines)
