"""The language of some words that do not say it, told by their function words."""

from collections.abc import Iterable

from prosody.text.function_words import FUNCTION_WORDS
from speechdata.turn import fold

# English is the default, so German must be plain: so many different words, and so many times more.
_LEAST_WORDS = 3
_LEAD = 3


def is_german(words: Iterable[str]) -> bool:
    """Whether the words are clearly German rather than English.

    >>> is_german("haben sie am montag zeit ich bin in berlin".split())
    True
    >>> is_german("the man will die in the war".split())
    False
    """
    folded = list(map(fold, words))
    german, english = ([*filter(FUNCTION_WORDS[code].has, folded)] for code in ("de", "en"))
    both = set(german) & set(english)
    german, english = ([word for word in own if word not in both] for own in (german, english))
    return len(set(german)) >= _LEAST_WORDS and len(german) > _LEAD * len(english)
