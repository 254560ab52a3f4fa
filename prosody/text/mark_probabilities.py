"""A recogniser's probabilities of the marks as evidence, where it tells them.

They say all that the mark which it wrote says, and also how close the others came. A linear model
multiplies them with the probabilities that the words and the voice have given.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from prosody.arrays import Doubles, Floats
from prosody.odds import log_softmax
from prosody.text import given_marks
from speechdata.turn import MarkProbabilities, Word

# The name of these weights among those of the given marks.
NAME = "mark_probabilities"
# Below this, a recogniser's probability says no more.
_LEAST_PROBABILITY = 1e-4
_LEAST_SENTENCE_END = 1e-2
# Before training. Both have heard the same words and pauses, so the powers sum to 1.
_PRIOR_OWN_POWER, _PRIOR_RECOGNISERS_POWER = 0.35, 0.65
_UNKNOWN = MarkProbabilities(1, 0, 0, 0, 0)


def are_known(words: Sequence[Word]) -> NDArray[np.bool_]:
    """Which words have probabilities, and are not where the recogniser has stopped punctuating."""
    pairs = zip(words, given_marks.usable(words), strict=True)
    return np.array([bool(word.mark_probabilities) and mark is not None for word, mark in pairs])


def features(logs: Floats, words: Sequence[Word]) -> Doubles:
    """Both log posteriors, the log share of the semicolon among the marks, and 1.

    Args:
        logs: The log posteriors so far of no mark, a comma and a stop, shape (words, 3).
        words: With the recogniser's probabilities.
    """
    none, comma, stop, question, semicolon = _told(words).T
    heard = np.column_stack([none, comma + semicolon, stop + question]) + _LEAST_PROBABILITY
    share = (semicolon + _LEAST_PROBABILITY) / heard[:, 1:].sum(axis=1)
    centred = [values - values.mean(axis=1, keepdims=True) for values in (logs, np.log(heard))]
    return np.column_stack([*centred, np.log(share), np.ones(len(words))])


def prior_weights() -> Doubles:
    """A product of the two experts, shape (features, classes)."""
    powers = [power * np.eye(3) for power in (_PRIOR_OWN_POWER, _PRIOR_RECOGNISERS_POWER)]
    return np.vstack([*powers, np.zeros((2, 3))])


def updated(logs: Floats, words: Sequence[Word], weights: Doubles) -> Floats:
    """The log posteriors in the light of the recogniser's. Only rows that `are_known` count."""
    return log_softmax(features(logs, words) @ weights, axis=1).astype(np.float32)


def updated_mood(logs: Floats, words: Sequence[Word]) -> Floats:
    """The same for a statement and a question, shape (words, 2).

    The corpora with audio have too few questions to train on, so the prior powers are used.
    """
    _, _, stop, question, _ = _told(words).T
    # Where the recogniser expects no end of a sentence, it has no opinion of its own.
    heard = np.log(np.column_stack([stop, question]) + _LEAST_SENTENCE_END * np.exp(logs))
    product = _PRIOR_OWN_POWER * logs + _PRIOR_RECOGNISERS_POWER * heard
    return log_softmax(product, axis=1).astype(np.float32)


def _told(words: Sequence[Word]) -> Doubles:
    return np.array([word.mark_probabilities or _UNKNOWN for word in words], np.float64)
