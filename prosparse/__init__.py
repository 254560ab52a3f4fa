"""Prosody-guided parsing of speech. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from speechdata.errors import GrammarError, InputError, ModelError, ProsparseError
from speechdata.result import Analysis, FocusPoint, Juncture, Result, ScoredWord, Segment
from speechdata.turn import Word

if TYPE_CHECKING:
    from prosparse.api import batch, evaluate, features, parse, score, train
    from prosparse.grammars import check_grammar, next_words, train_grammar
    from prosparse.pipeline import Pipeline

__version__ = "0.1.0"
__all__ = [
    "Analysis",
    "FocusPoint",
    "GrammarError",
    "InputError",
    "Juncture",
    "ModelError",
    "Pipeline",
    "ProsparseError",
    "Result",
    "ScoredWord",
    "Segment",
    "Word",
    "batch",
    "check_grammar",
    "evaluate",
    "features",
    "next_words",
    "parse",
    "score",
    "train",
    "train_grammar",
]


def __getattr__(name: str) -> Any:
    """The rest loads on first use, so that `prosparse --help` is quick."""
    if name not in __all__:
        raise AttributeError(f"module 'prosparse' has no attribute {name!r}")
    module = "grammars" if name in ("check_grammar", "next_words", "train_grammar") else "api"
    return getattr(import_module(f"prosparse.{module}"), name)
