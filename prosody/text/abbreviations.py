"""Periods that end no sentence: those of "Dr. Jones", of "ten a. m." and of the German "am 3. Mai".

Corpora whose labels come from their punctuation take them for full stops, and so do the models
that were trained on them.
"""

import re
from collections.abc import Sequence
from itertools import pairwise

from prosody.scores import LEAST_PROBABILITY, Scores
from prosody.text.function_words import FUNCTION_WORDS
from speechdata.turn import TITLES

_DAY = re.compile(r"(0?[1-9]|[12]\d|3[01])\.?")
_MONTH = re.compile(
    "januar|jänner|februar|märz|april|mai|juni|juli|august|september|oktober|november|dezember"
)
_HOUR_OR_MINUTES = re.compile(
    r"[\d:]+|one|two|three|four|five|six|seven|eight|nine|ten|eleven|twelve|\w+teen|\w+ty|o'clock"
)
# The second period of "a. m." may also end a sentence. This leaves that to the grammar.
_IN_DOUBT = 0.3


def keep_whole(scores: Scores, words: Sequence[str], language: str) -> None:
    """Rule out a boundary and a mark after a title, inside "a m", and before a German month.

    >>> scores = Scores(boundary=[0.1, 0.8, 0.5, 0.7, 0.9])
    >>> keep_whole(scores, ["am", "3", "mai", "dr", "weber"], "de")
    >>> [round(boundary, 2) for boundary in scores.boundary]
    [0.1, 0.0, 0.5, 0.0, 0.9]
    """
    for index, (word, following) in enumerate(pairwise(words)):
        is_date = language == "de" and _DAY.fullmatch(word) and _MONTH.fullmatch(following)
        is_unit = word == "ms" and index > 0 and words[index - 1].isdigit()
        if is_date or (f"{word.rstrip('.')}." in TITLES and not is_unit):
            _lower(scores, index, LEAST_PROBABILITY)
        is_meridiem = language == "en" and word in ("a", "p") and following == "m"
        if is_meridiem and index > 0 and _HOUR_OR_MINUTES.fullmatch(words[index - 1]):
            _lower(scores, index, LEAST_PROBABILITY)
            if index + 2 < len(words) and not _starts_clause(words[index + 2]):
                _lower(scores, index + 1, _IN_DOUBT)
            if scores.spellings:
                scores.spellings[index : index + 2] = word, following


def _starts_clause(word: str) -> bool:
    known = FUNCTION_WORDS["en"]
    is_link = word in known.links and word not in ("and", "or")
    return is_link or word in known.others or word.partition("'")[0] in known.subjects


def _lower(scores: Scores, index: int, most: float) -> None:
    """Limit the probability of a boundary after a word, and that of any mark."""
    if scores.boundary:
        scores.boundary[index] = min(scores.boundary[index], most)
    for of_mark in filter(None, (scores.comma, scores.stop)):
        of_mark[index] = min(of_mark[index], most / 2)
