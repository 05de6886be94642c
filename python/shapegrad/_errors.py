"""What the package raises, and what it warns of."""
import sys
import warnings
from collections.abc import Iterable


class Error(Exception):
    """Bad input: a fault in a model, a study, an expression or a setting. `file`, `line` and `column` are None if it has no place."""

    __module__ = "shapegrad"

    def __init__(self, message: str, file: str | None = None, line: int | None = None, column: int | None = None) -> None:
        super().__init__(message)
        self.file, self.line, self.column = file, line, column


class ShapegradWarning(UserWarning):
    """A result is approximate, lacks a derivative or missed its tolerance, or its model has a doubtful line."""

    __module__ = "shapegrad"


def warn(messages: Iterable[str]) -> None:
    """Issues each message at the first caller outside this package."""
    for message in messages:
        frame, level = sys._getframe(), 1
        while frame.f_back and frame.f_globals.get("__package__") == __package__:
            frame, level = frame.f_back, level + 1
        warnings.warn(message, ShapegradWarning, stacklevel=level)
