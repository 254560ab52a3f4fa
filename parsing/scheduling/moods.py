"""Check the moods of German text against the dialogue, before it is translated.

A phrase has no word order, so with no voice and no marks to go by, the text model can only guess
whether it asks or answers. The turn before it tells: what follows a question is its answer.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from parsing.scheduling.acts import Context
from parsing.scheduling.dictionary import LANGUAGE, dictionary
from speechdata.result import ScoredWord, Segment
from speechdata.turn import fold

# Alone, these agree. At the end of a clause, after a comma, they ask for agreement.
_AGREEING = ("richtig", "korrekt")
# Fewer words before one are no clause: "ja, genau, richtig".
_SHORTEST_CLAUSE = 4


def with_checked_moods(
    words: Sequence[ScoredWord], segments: Sequence[Segment], language: str, context: Context
) -> tuple[tuple[ScoredWord, ...], tuple[Segment, ...]]:
    """Mend the moods of a turn that has no audio and no marks, with their marks and translations.

    >>> words = [ScoredWord("einen"), ScoredWord("termin", punctuation="?")]
    >>> segments = [Segment((0, 2), "question")]
    >>> for context in Context(), Context(has_asked=True):
    ...     print(with_checked_moods(words, segments, "de", context)[1][0].mood)
    question
    statement
    """
    checked_words, checked = list(words), list(segments)
    if language != LANGUAGE:
        return tuple(words), tuple(segments)
    has_asked, asker = context.has_asked, context.last_speaker
    for speaker, group in groupby(range(len(segments)), lambda index: segments[index].speaker):
        own = list(group)
        first = next((index for index in own if segments[index].mood != "continuation"), own[-1])
        start = segments[own[0]].span[0]
        opening = words[start : segments[first].span[1]]
        is_reply = has_asked and (speaker is None or speaker != asker)
        agrees = len(opening) == 1 and fold(opening[0].word) in _AGREEING
        if segments[first].mood == "question" and (agrees or (is_reply and _is_phrase(opening))):
            _set_mood(checked_words, checked, first, "statement")
        if _ends_in_tag(words[start : segments[own[-1]].span[1]]):
            _set_mood(checked_words, checked, own[-1], "question")
        has_asked, asker = checked[own[-1]].mood == "question", speaker
    return tuple(checked_words), tuple(checked)


def _is_phrase(words: Sequence[ScoredWord]) -> bool:
    """Whether the words have no verb and no question word, and do not end in a tag."""
    known = dictionary()
    texts = [fold(word.word) for word in words]
    if any(text in known.question_words or text.startswith("welch") for text in texts):
        return False
    if len(texts) > 1 and texts[-1] in known.tags:
        return False

    def is_in_phrase(index: int, text: str) -> bool:
        # Names and unknown nouns have a capital, but so has every first word.
        has_capital = index > 0 and (words[index].written or "").istitle()
        return bool(
            (has_capital and text not in known.pronouns)
            or any(map(str.isdigit, text))
            or known.noun(text)
            or known.adjective(text)
            or known.determiner(text)
            or text in known.prepositions
        )

    return all(is_in_phrase(index, text) for index, text in enumerate(texts))


def _ends_in_tag(words: Sequence[ScoredWord]) -> bool:
    if len(words) <= _SHORTEST_CLAUSE or words[-2].punctuation != ",":
        return False
    clause = words[-1 - _SHORTEST_CLAUSE : -1]
    is_one_sentence = all(word.punctuation not in (".", "?") for word in clause)
    return is_one_sentence and fold(words[-1].word) in _AGREEING


def _set_mood(words: list[ScoredWord], segments: list[Segment], index: int, mood: str) -> None:
    """A phrase is translated in the same words in either mood, so only the English mark changes."""
    segments[index] = replace(segments[index], mood=mood)
    last = segments[index].span[1] - 1
    words[last] = replace(words[last], punctuation="?" if mood == "question" else ".")
    # Where several segments are translated as one, the first has the English.
    while index and segments[index].translation == "":
        index -= 1
    english = segments[index].translation
    if mood == "statement" and english and english.endswith("?"):
        segments[index] = replace(segments[index], translation=english[:-1] + ".")
