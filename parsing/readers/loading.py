"""Finding a grammar by its name or its file, and choosing the reader for it."""

import os
from pathlib import Path

from parsing.formalism.grammar import PSCB, Grammar
from parsing.readers import jsgf, jsgf_syntax, nltk_notation, notation
from parsing.readers.grammar_cache import cached_grammar
from speechdata.errors import GrammarError
from speechdata.files import AnyPath

# The shipped grammar that a language gets by default.
GRAMMAR_OF_LANGUAGE = {"en": "english", "de": "german"}

_SHIPPED = Path(__file__).parents[1] / "grammars"
_NLTK_SUFFIXES = (".cfg", ".pcfg", ".fcfg")


def shipped_grammars() -> list[str]:
    """The names of the grammars that come with prosparse."""
    return sorted(path.stem for path in _SHIPPED.glob("*.gram"))


def find_grammar(source: AnyPath) -> Path:
    """The file of a grammar. A user's file comes before a shipped grammar of the same name."""
    path = Path(source)
    if str(source) in shipped_grammars() and not path.is_file():
        return _SHIPPED / f"{source}.gram"
    # Path.exists would raise an OSError for a name that is too long.
    if not os.path.exists(path):  # noqa: PTH110
        names = ", ".join(shipped_grammars())
        raise GrammarError(f"no such file, and no such shipped grammar ({names})", path)
    return path


def load_grammar(source: AnyPath, *, check: bool = True) -> Grammar:
    """Read a grammar in any notation. docs/grammar.md says how the notation is told.

    Args:
        source: A file, or the name of a shipped grammar.
        check: Make a symbol that is used and never defined an error. NLTK allows such symbols, so
            its grammars are never checked.

    Raises:
        GrammarError: If the grammar cannot be found or read.

    >>> load_grammar("german").has_pscb
    True
    """
    path = find_grammar(source)
    if path.parent == _SHIPPED:
        return cached_grammar(path, notation.load)
    grammar = _read(path, check)
    if PSCB in grammar.lexicon.symbols() or any(rule.mother == PSCB for rule in grammar.rules):
        raise GrammarError(f"{PSCB} is the prosodic boundary, and can have no rule or word", path)
    return grammar


def _read(path: Path, check: bool) -> Grammar:
    suffix = path.suffix.lower()
    if suffix in _NLTK_SUFFIXES:
        return nltk_notation.load(path)
    if suffix == ".tdl":
        # It is imported late, so that other grammars start faster.
        from parsing.readers.tdl import compiler

        return compiler.load(path)
    # JSGF files often end in .gram too.
    if suffix == ".jsgf" or jsgf_syntax.has_header(path):
        return jsgf.load(path, check=check)
    return notation.load(path, check=check)
