"""Keep the shipped grammars on disk as they are after reading, so that a command starts quickly.

A file is named by a hash of the grammars and of the code that reads them, so it is never stale. It
is a pickle, but one that can name only the records of a grammar, and so cannot run other code.
"""

import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from parsing.formalism.grammar import Grammar
from parsing.glr.budget import collector_paused
from speechdata.errors import ProsparseError
from speechdata.files import cache_folder, replacing

_ROOT = Path(__file__).parents[1]
_SOURCES = (
    "grammars/**/*.gram",
    "grammars/*/*.json",
    "formalism/*.py",
    "readers/*.py",
    "semantics/*.py",
)
_RECORDS = ("parsing.formalism.", "parsing.semantics.")


class _RecordUnpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> type:
        found = getattr(sys.modules.get(module), name, None)
        if isinstance(found, type) and (
            found.__module__.startswith(_RECORDS) or found is type(_ROOT)
        ):
            return found
        raise pickle.UnpicklingError(f"{module}.{name} is no part of a grammar")


def cached_grammar(path: Path, read: Callable[[Path], Grammar]) -> Grammar:
    """A shipped grammar from the cache, or else read and put there.

    A cache that is missing, damaged or cannot be written only costs time.
    """
    stored = cache_folder() / "grammars" / f"{path.stem}-{_key()}.pickle"
    # A damaged pickle can raise nearly any exception.
    with suppress(Exception), stored.open("rb") as stream, collector_paused():
        if isinstance(grammar := _RecordUnpickler(stream).load(), Grammar):
            return grammar
    grammar = read(path)
    with suppress(OSError, ProsparseError):
        stored.parent.mkdir(parents=True, exist_ok=True)
        with replacing(stored) as scratch:
            scratch.write_bytes(pickle.dumps(grammar))
    return grammar


def _key() -> str:
    digest = hashlib.sha256(ascii((_ROOT, sys.version)).encode())
    for pattern in _SOURCES:
        for source in sorted(_ROOT.glob(pattern)):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:24]
