"""How likely Whisper finds each punctuation mark after each word.

A search keeps one mark, though Whisper often hesitates between two. It is also forbidden to write
a semicolon or a colon, and must put a comma or a full stop in their place.
"""

import numpy as np
from numpy.typing import NDArray

from speechdata.recognition.whisper_decoder import Matrix
from speechdata.recognition.whisper_model import WhisperModel
from speechdata.turn import MarkProbabilities

# The signs of each of MarkProbabilities' marks. The first kind that a token holds counts.
_SIGNS = {"question": "?", "stop": ".!…", "comma": ",", "semicolon": (";", ":", "--", "—")}


class MarkReader:
    """Sums the probabilities of a model's tokens by the mark that they stand for."""

    def __init__(self, model: WhisperModel) -> None:
        self._model = model
        self._kinds: NDArray[np.float32] | None = None

    def read(self, following: Matrix | None) -> list[MarkProbabilities]:
        """The probabilities after each token of a `Reading`, or none if it does not tell them."""
        if following is None:
            return []
        if self._kinds is None:
            kinds = [kind_of(text) for text in self._model.vocabulary()]
            # A special token ends the text with no mark.
            kinds += ["none"] * (following.shape[1] - len(kinds))
            self._kinds = np.equal.outer(kinds, MarkProbabilities._fields).astype(np.float32)
        sums = following @ self._kinds + np.finfo(np.float32).tiny
        shares = sums / sums.sum(axis=1, keepdims=True)
        return [MarkProbabilities(*row) for row in shares.tolist()]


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
