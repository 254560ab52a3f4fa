"""The one place where text files are decoded, and where files are replaced atomically."""

import codecs
import gzip
import io
import os
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from speechdata.errors import InputError, ProsparseError

AnyPath = str | os.PathLike[str]

_LONGEST_LINE = 100_000_000
_LARGEST_FILE = 2_000_000_000
_MOST_COMPRESSION = 500
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Dialect(NamedTuple):
    """What some recognisers' files do not say about themselves."""

    symbols: Path | None = None
    frame_shift: float = 0.01
    word_tier: str | None = None


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 are read as Windows-1252, which contains Latin-1's letters."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("prosparse.western", _as_western)


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if len(head) >= 4 and head[1] == head[3] == 0 and head[0] and head[2]:
        return "utf-16-le"
    if len(head) >= 4 and head[0] == head[2] == 0 and head[1] and head[3]:
        return "utf-16-be"
    return "utf-8-sig"


def describe(error: Exception) -> str:
    """The cause of a failed system call, without the path that Python repeats."""
    return (getattr(error, "strerror", None) or str(error)).lower()


def read_lines(
    path: AnyPath, error: type[ProsparseError] = InputError
) -> Iterator[tuple[int, str]]:
    """Stream (number, line) from a plain or gzipped file in any common encoding, in NFC."""
    try:
        with Path(path).open("rb") as raw:
            stream: Any = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            encoding = _encoding(stream.peek(4)[:4])
            errors = "prosparse.western" if encoding == "utf-8-sig" else "strict"
            text = io.TextIOWrapper(stream, encoding, errors)
            is_packed = stream is not raw
            left = max(_LONGEST_LINE, _MOST_COMPRESSION * os.fstat(raw.fileno()).st_size)
            for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1):
                if "\0" in line:
                    raise error("this is not a text file", path, number)
                if len(line) == _LONGEST_LINE:
                    raise error(f"a line is longer than {_LONGEST_LINE:,} characters", path, number)
                # Short lines count more, as they take as long to read.
                left -= max(len(line), 100) * is_packed
                if left < 0:
                    cause = f"the file unpacks to over {_MOST_COMPRESSION} times its size"
                    raise error(f"{cause}; unpack it first", path)
                yield number, unicodedata.normalize("NFC", line.rstrip("\n"))
    except (OSError, EOFError, zlib.error, ValueError) as problem:
        raise error(describe(problem), path) from None


def read_text(
    path: AnyPath, error: type[ProsparseError] = InputError, *, may_be_empty: bool = False
) -> str:
    """A whole text file."""
    if os.path.isfile(path) and os.path.getsize(path) > _LARGEST_FILE:  # noqa: PTH113, PTH202
        raise error(f"the file is larger than {_LARGEST_FILE:,} bytes", path)
    text = "\n".join(line for _, line in read_lines(path, error))
    if not text.strip() and not may_be_empty:
        raise error("the file is empty", path)
    return text


@contextmanager
def replacing(path: AnyPath) -> Iterator[Path]:
    """Give a scratch file that becomes `path` only if the block succeeds."""
    target = Path(path)
    if target.exists() and not target.is_file() and not target.is_dir():
        yield target  # A pipe or a device is written to, never replaced.
        return
    target = target.resolve()
    scratch = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        scratch.touch()
        yield scratch
        scratch.replace(target)
    except OSError as problem:
        raise InputError(f"cannot write: {describe(problem)}", path) from None
    finally:
        if scratch.exists():
            scratch.unlink()


def cache_folder() -> Path:
    """Where results that can be computed again are kept."""
    if chosen := os.environ.get("PROSPARSE_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "prosparse"
