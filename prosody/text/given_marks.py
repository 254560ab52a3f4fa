"""The recogniser's own punctuation as evidence.

A recogniser has heard the audio too, and is right about most marks. How far to trust it is learnt:
a linear model updates the probabilities that the words and the voice have given.
"""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from prosody.arrays import Doubles, Floats
from prosody.labels import MARKS
from prosody.odds import log_softmax
from speechdata.turn import Word

# After this many words without a mark, a recogniser has stopped punctuating.
_LONGEST_UNMARKED_RUN = 50
# A question mark this many words away may have been put in the wrong place.
_QUESTION_REACH = 6
_CONTEXT_WIDTH = 11
# Before training, a given mark raises the log odds of its class by this much, and no mark a little.
_PRIOR_TRUST, _PRIOR_TRUST_IN_NONE = 2.5, 1.0
# For each task, the class that each of MARKS speaks for.
_CLASS_OF_MARK: dict[str, Sequence[int | None]] = {"mark": (0, 1, 2, 2), "mood": (None, None, 0, 1)}
TASKS = tuple(_CLASS_OF_MARK)


def usable(words: Sequence[Word]) -> list[str | None]:
    """The given marks, with None on the long stretches where the recogniser wrote none at all.

    >>> unmarked, marked = Word("so", given_punctuation=""), Word("so", given_punctuation=",")
    >>> usable([unmarked, marked]), set(usable([unmarked] * 60))
    (['', ','], {None})
    """
    kept: list[str | None] = []
    for mark, run in groupby(word.given_punctuation for word in words):
        length = len(list(run))
        is_usable = mark in MARKS and (mark != "" or length <= _LONGEST_UNMARKED_RUN)
        kept += [mark if is_usable else None] * length
    return kept


def features(logs: Floats, words: Sequence[Word]) -> Doubles:
    """The inputs of the linear model, shape (words, 2 * classes + 15).

    They are the log posteriors so far, those again where a mark was given, the given mark, the
    marks on the neighbouring words, and how sparing this recogniser is with marks.

    Args:
        logs: One task's log posteriors without the marks, shape (words, classes).
        words: With their given marks.
    """
    marks = usable(words)
    given = np.array([[mark == known for known in MARKS] for mark in marks], np.float64)
    comma, stop, question = given[:, 1], given[:, 2] + given[:, 3], given[:, 3]

    def at(values: Doubles, distance: int) -> Doubles:
        padded = np.pad(values, abs(distance))
        return padded[abs(distance) + distance :][: len(values)]

    context = [at(kind, distance) for kind in (comma, stop) for distance in (-1, 1)]
    context += [at(comma + stop, distance) for distance in (-2, 2)]
    for side in (-1, 1):
        nearby = [at(question, side * step) for step in range(1, _QUESTION_REACH + 1)]
        context.append(np.max(nearby, axis=0))
    # Where a recogniser writes half the marks that are due, its silence says little.
    expected = np.sum(1 - np.exp(logs[:, 0]))
    written = np.sum(comma + stop) if logs.shape[1] > 2 else question.sum()
    density = np.log((written + 2) / (expected + 2))
    context += [density * kind for kind in (given[:, 0], comma, stop)]
    centred = logs - logs.mean(axis=1, keepdims=True)
    return np.column_stack([centred, centred * (comma + stop)[:, None], given, *context])


def prior_weights(task: str) -> Doubles:
    """The weights for a recogniser of ordinary skill, shape (features, classes)."""
    classes = 1 + max(filter(None, _CLASS_OF_MARK[task]))
    weights = np.zeros((2 * classes + len(MARKS) + _CONTEXT_WIDTH, classes))
    weights[:classes] = np.eye(classes)
    for row, (mark, favoured) in enumerate(zip(MARKS, _CLASS_OF_MARK[task], strict=True)):
        if favoured is not None:
            trust = _PRIOR_TRUST if mark in (",", "?") or task == "mark" else _PRIOR_TRUST_IN_NONE
            weights[2 * classes + row, favoured] = trust if mark else _PRIOR_TRUST_IN_NONE
    return weights


def updated(logs: Floats, words: Sequence[Word], weights: Doubles) -> Floats:
    """The log posteriors in the light of the marks. Where a mark is None they stay as they are."""
    weighed = log_softmax(features(logs, words) @ weights, axis=1)
    is_given = np.array([mark is not None for mark in usable(words)])
    return np.where(is_given[:, None], weighed, logs).astype(np.float32)
