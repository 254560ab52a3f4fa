"""`prosparse features`: the features of each word or frame, as columns."""

from typing import Any

import numpy as np

from prosody import contours, features, syllable_windows
from prosody.hypotheses import Hypotheses
from prosparse.pipeline import Engine
from speechdata import audio, rescoring
from speechdata.errors import InputError
from speechdata.turn import Turn

Columns = dict[str, list[Any]]


def frame_columns(turn: Turn, *, intarc: bool) -> Columns:
    if turn.audio is None:
        raise InputError("the features of frames need audio")
    own = contours.compute(audio.load(turn.audio))
    columns = {"time": own.times, "f0": own.f0, "energy": own.energy}
    if intarc:
        names = (f"intarc.{name}" for name in syllable_windows.FRAME_NAMES)
        columns |= dict(zip(names, syllable_windows.frame_features(own).T, strict=True))
    return {name: _plain(values) for name, values in columns.items()}


def word_columns(engine: Engine, turn: Turn) -> Columns:
    """A row for each word of the best path."""
    resources = engine.resources(turn.language)
    lattice, samples = engine.hear(turn)
    path = rescoring.viterbi(lattice, resources.weights).best_path()
    values = np.zeros((0, len(features.NAMES)), np.float32)
    if path:
        own = None if samples is None else contours.compute(samples)
        values = features.extract(Hypotheses.of_chain(path), own, resources.language)
    return {
        **{name: [getattr(arc, name) for arc in path] for name in ("word", "start", "end")},
        **{name: _plain(column) for name, column in zip(features.NAMES, values.T, strict=True)},
    }


def _plain(values: Any) -> list[float | None]:
    return [None if value != value else value for value in values.astype(float).round(4).tolist()]
