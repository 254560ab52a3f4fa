"""Whatever a user has of a turn, made into a lattice and its recording."""

import logging
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from speechdata import audio, manifest, rescoring, slf, sphinx
from speechdata.audio import RATE, Samples
from speechdata.errors import InputError
from speechdata.files import AnyPath
from speechdata.lattice import Lattice
from speechdata.turn import Turn, Word, tokenize
from speechdata.weights import Weights

Paths = AnyPath | Sequence[AnyPath]
Words = AnyPath | Sequence[Word | Mapping[str, object] | str]

_log = logging.getLogger("prosparse")


class Heard(NamedTuple):
    """The lattice has language scores where it can, and no silences."""

    lattice: Lattice
    samples: Samples | None


def as_paths(paths: Paths) -> tuple[Path, ...]:
    return (Path(paths),) if isinstance(paths, str | PathLike) else tuple(map(Path, paths))


def make_turn(
    audio: AnyPath | None, lattice: AnyPath | None, words: Words | None, text: str | None
) -> Turn:
    """A turn from the arguments of a command or a call. It is named after its first file."""
    if sum(one is not None for one in (lattice, words, text)) > 1:
        raise InputError("give only one of a lattice, words and a text")
    tokens = None
    if isinstance(words, str | PathLike):
        tokens = manifest.read_words(words)
    elif words is not None:
        tokens = manifest.to_words(words)
    elif text is not None and not (tokens := tokenize(text)):
        raise InputError("the text has no words")
    if audio is None and lattice is None and tokens is None:
        raise InputError("give audio, a lattice, words or a text")
    names = [Path(one).stem for one in (audio, lattice, words) if isinstance(one, str | PathLike)]
    paths = [None if one is None else Path(one) for one in (audio, lattice)]
    return Turn(names[0] if names else "turn", paths[0], paths[1], tokens)


def hear(
    turn: Turn, language: str, weights: Weights, density: float, *, prune_given: bool = True
) -> Heard:
    """A lattice comes before words, and words before recognition."""
    samples = None if turn.audio is None else audio.load(turn.audio)
    if turn.lattice is not None:
        lattice = slf.load(turn.lattice)
    elif turn.words is not None:
        lattice = Lattice.from_words(_timed(turn, turn.words, samples, language))
    elif samples is not None and language == sphinx.LANGUAGE:
        lattice = sphinx.recognize(samples)
        prune_given = True
    else:
        cause = (
            f"the embedded recogniser knows no {language!r}; give a transcript, words or a lattice"
        )
        raise InputError(cause, turn.audio)
    model = sphinx.trigram_score if language == sphinx.LANGUAGE else None
    lattice = rescoring.prepare(lattice, weights, model, density if prune_given else None)
    if samples is not None and turn.audio is not None:
        audio.check_within(lattice.arcs, len(samples) / RATE, turn.audio)
        if not any(arc.end for arc in lattice.arcs):
            if turn.lattice is not None and lattice.arcs:
                _log.warning("%s: the lattice has no times, so the audio is not used", turn.lattice)
            samples = None
    return Heard(lattice, samples)


def _timed(
    turn: Turn, words: tuple[Word, ...], samples: Samples | None, language: str
) -> tuple[Word, ...]:
    if samples is None or not words or any(word.start is not None for word in words):
        return words
    aligned = sphinx.align(samples, words, language)
    if aligned is None:
        _log.warning("%s: the words do not fit the recording, so only they are used", turn.audio)
    return aligned or words
