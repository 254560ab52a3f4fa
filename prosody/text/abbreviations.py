"""Periods that end no sentence: those of "Dr. Jones" and of the German "am 3. Mai".

Corpora whose labels come from their punctuation take them for full stops, and so do the models
that were trained on them.
"""

import re
from collections.abc import Sequence
from itertools import pairwise

from prosody.scores import LEAST_PROBABILITY, Scores
from speechdata.turn import TITLES

_DAY = re.compile(r"(0?[1-9]|[12]\d|3[01])\.?")
_MONTH = re.compile(
    "januar|jänner|februar|märz|april|mai|juni|juli|august|september|oktober|november|dezember"
)


def keep_whole(scores: Scores, words: Sequence[str], language: str) -> None:
    """Rule out a boundary and a mark after a title, and between a German day and its month.

    >>> scores = Scores(boundary=[0.1, 0.8, 0.5, 0.7, 0.9])
    >>> keep_whole(scores, ["am", "3", "mai", "dr", "weber"], "de")
    >>> [round(boundary, 2) for boundary in scores.boundary]
    [0.1, 0.0, 0.5, 0.0, 0.9]
    """
    for index, (word, following) in enumerate(pairwise(words)):
        is_date = language == "de" and _DAY.fullmatch(word) and _MONTH.fullmatch(following)
        is_unit = word == "ms" and index > 0 and words[index - 1].isdigit()
        if is_date or (f"{word.rstrip('.')}." in TITLES and not is_unit):
            for probabilities in filter(None, (scores.boundary, scores.comma, scores.stop)):
                probabilities[index] = LEAST_PROBABILITY
