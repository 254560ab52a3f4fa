"""A turn as the user gives it: audio, and whatever a recogniser made of it."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

Seconds = float

_MARKS = "\"'‘’“”„«»‹›()[]{}.,;:!?¿¡…*_-–—"
_SEPARATOR = re.compile(r"[\s–—…]+|--+|[,;!?]+(?!\d)")


@dataclass(frozen=True, slots=True)
class Word:
    """A token, its times if known, and in a corpus its labels."""

    word: str
    start: Seconds | None = None
    end: Seconds | None = None
    labels: Mapping[str, object] = field(default_factory=dict, compare=False)


@dataclass(frozen=True, slots=True)
class Turn:
    """One stretch of speech. It has a lattice, or words, or neither and then audio."""

    id: str
    audio: Path | None = None
    lattice: Path | None = None
    words: tuple[Word, ...] | None = None
    language: str | None = None
    speaker: str | None = None


def tokenize(text: str) -> tuple[Word, ...]:
    """The words of a transcript, without the marks around them. Case is kept."""
    text = unicodedata.normalize("NFC", text).replace("’", "'")
    tokens = (token.strip(_MARKS) for token in _SEPARATOR.split(text))
    return tuple(Word(token) for token in tokens if token)


def fold(word: str) -> str:
    """The form in which models and dictionaries hold a word."""
    word = unicodedata.normalize("NFC", word).replace("’", "'").lower().strip()
    return word.rstrip(",;:!?") or word
