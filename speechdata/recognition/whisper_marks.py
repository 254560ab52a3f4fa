"""How likely Whisper finds each punctuation mark after each word.

A search keeps one mark, though Whisper often hesitates between two. It is also forbidden to write
a semicolon or a colon, and must put a comma or a full stop in their place.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from speechdata.recognition.whisper_model import MOST_ALIGNED_TOKENS, Encoding, WhisperModel
from speechdata.turn import MarkProbabilities, Word

# The signs of each of MarkProbabilities' marks. The first kind that a token holds counts.
_SIGNS = {"question": "?", "stop": ".!…", "comma": ",", "semicolon": (";", ":", "--", "—")}


class MarkReader:
    """Lets a model read a window's words again."""

    def __init__(self, model: WhisperModel) -> None:
        self._model = model
        self._kinds: NDArray[np.float32] | None = None

    def read(self, encoding: Encoding, words: Sequence[Word], language: str) -> list[Word]:
        """Return the words with their `mark_probabilities`, if the model can tell them."""
        tokens, ranges = self._model.tokens_of(words)
        if not 0 < len(tokens) <= MOST_ALIGNED_TOKENS:
            return list(words)
        ends = [stop - 1 for _, stop in ranges]
        following = self._model.next_tokens(encoding, tokens, ends, language)
        if following is None:
            return list(words)
        if self._kinds is None:
            kinds = [kind_of(text) for text in self._model.vocabulary()]
            self._kinds = np.equal.outer(kinds, MarkProbabilities._fields).astype(np.float32)
        sums = following[:, : len(self._kinds)] @ self._kinds + np.finfo(np.float32).tiny
        shares = (sums / sums.sum(axis=1, keepdims=True)).tolist()
        return [
            replace(word, mark_probabilities=MarkProbabilities(*row))
            for word, row in zip(words, shares, strict=True)
        ]


def kind_of(token: str) -> str:
    """The field of MarkProbabilities that a token after a word counts for, or else "".

    >>> [kind_of(token) for token in (" the", ',"', "?!", ";", "ing", "'s", " -")]
    ['none', 'comma', 'question', 'semicolon', '', '', 'none']
    """
    if token.startswith(" "):
        return "none"
    if any(map(str.isalnum, token)):
        return ""
    return next((kind for kind, signs in _SIGNS.items() if any(s in token for s in signs)), "")
