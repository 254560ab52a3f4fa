"""Whether a sentence starts as a question does, told from its first words without a parser."""

from collections.abc import Sequence
from itertools import dropwhile

from prosody.text.function_words import FUNCTION_WORDS
from speechdata.turn import fold

_QUESTION_WORDS = {
    "en": "what who whom whose which when where why how",
    "de": """was wer wen wem wessen welche welcher welches welchen welchem wann wo wohin woher
        womit wofür worum warum wieso weshalb wie""",
}
_OPENERS = {
    "en": "and but or so then well now oh okay ok yes yeah no uh um",
    "de": "und aber oder also dann gut okay ok ja nein äh ähm",
}


def starts_as_a_question(words: Sequence[str], language: str) -> bool:
    """Whether a question word or an auxiliary comes first, after any opener such as "well".

    >>> sentences = ("well where's the door", "do you like John", "you like John", "that's it")
    >>> [starts_as_a_question(sentence.split(), "en") for sentence in sentences]
    [True, True, False, False]
    """
    if language not in _QUESTION_WORDS:
        return False
    first = next(dropwhile(_OPENERS[language].split().__contains__, map(fold, words)), "")
    stem, _, clitic = first.partition("'")
    is_auxiliary = first in FUNCTION_WORDS[language].auxiliaries and clitic != "s"
    return is_auxiliary or stem in _QUESTION_WORDS[language].split()
