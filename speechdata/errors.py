"""The errors that users can cause. Each reads as one line: file, line, cause."""

from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike


class ProsparseError(Exception):
    """The root of all errors that prosparse raises on purpose."""

    def __init__(
        self,
        cause: str,
        path: str | PathLike[str] | None = None,
        line: int | None = None,
        column: int | None = None,
    ) -> None:
        super().__init__(cause, path, line, column)
        self.cause = cause
        self.path = path
        self.line = line
        self.column = column

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.path, self.line, self.column) if part)
        cause = " ".join(self.cause.split())
        return f"{place}: {cause}" if place else cause


class InputError(ProsparseError):
    """Audio, a lattice, words, a manifest or an option that cannot be used."""


class GrammarError(ProsparseError):
    """A grammar that cannot be read or compiled."""


class ModelError(ProsparseError):
    """A model that cannot be loaded, or cannot do what was asked."""


@contextmanager
def blaming(path: str | PathLike[str] | None, line: int | None = None) -> Iterator[None]:
    """Give a place to the errors that do not know theirs."""
    try:
        yield
    except ProsparseError as error:
        if error.path is not None:
            raise
        raise type(error)(error.cause, path, error.line or line) from None
