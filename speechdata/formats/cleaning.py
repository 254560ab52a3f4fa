"""`--clean`: text without hesitations and self-corrections, that still says what was said.

A wrongly dropped "not" or number changes the meaning, while a slip that stays only reads badly.
So a correction that touches one of those stays whole, unless its repair says the word again.
"""

import re
from collections.abc import Sequence

from speechdata.corrections import Correction, corrections, filled_pauses, is_number
from speechdata.result import ScoredWord
from speechdata.turn import fold

_NEGATION = re.compile(
    r"not?|never|no(thing|body|ne|where|r)|neither|cannot|without|.*n['’]t"
    r"|nichts?|nie(mals|mand\w*)?|kein\w*|nirgend\w*|weder|ohne|nein|nee"
)
# Saying one of these twice adds emphasis, or is good grammar: "she had had enough".
_EMPHATIC = re.compile(
    r"very|really|much|many|far|long|way|big|tiny|little|lots?|ever|super|bye|ha|blah|had"
    r"|sehr|ganz|viele?n?|weit|lange?"
)
_BEFORE_PREPOSITIONS = re.compile(r"au(ß|ss)er|bis|von|seit|für|statt|ab|mit")
# A comma after one of these is due, with or without a hesitation after it.
_SET_OFF = re.compile(r"well|yes|yeah|no|okay|oh|however|now|actually|anyway|first|finally")
_SUBJECTS = ("i", "you", "he", "she", "it", "we", "they")
_CONDITIONALS = ("if", "when", "whenever", "where", "wherever", "whatever", "once")
# "What it is is a mistake": the first verb ends a clause, which starts so many words before.
_CLEFT_OPENERS, _LONGEST_CLEFT = ("what", "all", "whatever"), 4
_LIKELY_BOUNDARY = 0.3
# Transcribers end a broken word with a hyphen. Without one, only a lack of vowels shows it.
_FRAGMENT = re.compile(
    r"[^\W\d]+('\w+)?-|[b-df-hj-np-tv-xz]|[stwc]h|s?[cptk][lr]|[bfg][lr]|s[cklmnp]|sch"
)
# The speaker may go back some words before saying it whole.
_FRAGMENT_REACH = 5
_CONJUNCTIONS = ("and", "or", "und", "oder", "bis")
_LETTERED = re.compile(
    r"[b-hj-z]|.*\d|plan|option|vitamin|type|class|series|group|grade|model|letter|section|part"
    r"|phase|gate|room|row|size|point|team|appendix|figure|table|hepatitis|and|or"
    r"|typ|klasse|gruppe|buchstabe|teil|punkt|variante|und|oder"
)


def left_out(words: Sequence[ScoredWord], language: str | None) -> set[int]:
    """The indices of the filled pauses, broken words, reparanda and editing terms that can go."""
    texts = [fold(word.word) for word in words]
    dropped = {index for index, text in enumerate(texts) if _is_filled_pause(text, language)}
    dropped -= {index for index in dropped if _is_needed(index, texts) or _is_acronym(index, words)}
    for index in range(len(words)):
        broken = _broken_off(index, texts, language)
        if broken and words[broken[0]].speaker == words[index + 1].speaker:
            dropped.update(broken)
    for correction in corrections(texts, [word.reparandum for word in words], language):
        is_meant = _is_fluent(correction, words, texts, language)
        if not is_meant and _is_safe(correction, words, texts):
            dropped.update(correction.reparandum, correction.editing_term)
    return dropped


def _is_needed(pause: int, texts: Sequence[str]) -> bool:
    """Without its "uh", "uh huh" is no longer a yes, and "fifteen uh fifty" is one number."""
    before, after = (texts[at] if 0 <= at < len(texts) else "" for at in (pause - 1, pause + 1))
    return after in ("huh", "hum") or all(map(is_number, (before, after)))


def _is_acronym(index: int, words: Sequence[ScoredWord]) -> bool:
    """As "ER" is, unless all the text is in capitals."""
    text = words[index].word
    return text.isalpha() and text.isupper() and not all(word.word.isupper() for word in words)


def _is_fluent(
    correction: Correction, words: Sequence[ScoredWord], texts: Sequence[str], language: str | None
) -> bool:
    """Whether good English says these words twice, so that it only looks like a slip."""
    taken_back, term, repair = ([texts[index] for index in part] for part in correction)
    if term or not repair or language not in (None, "en"):
        return False
    start = correction.reparandum.start
    before = texts[max(0, start - _LONGEST_CLEFT) : start]
    if taken_back == repair[:1]:
        second = words[correction.repair.start]
        is_name = (second.written or second.word).istitle() and repair[0].partition("'")[0] != "i"
        is_cleft = repair[0] in ("is", "was") and any(one in _CLEFT_OPENERS for one in before[:-1])
        return (is_name and words[start].punctuation in ("", ",")) or is_cleft
    # "If you go, I go" has two clauses with one verb.
    is_parallel = repair[0] in _SUBJECTS and repair[0] != taken_back[0]
    is_conditional = any(one in _CONDITIONALS for one in before[-2:])
    return is_parallel and is_conditional and taken_back[-1] in repair


def _broken_off(index: int, texts: Sequence[str], language: str | None) -> range:
    """A broken word and those before it, if all are said again: "this i- this is", "th the"."""
    text = texts[index]
    if not _FRAGMENT.fullmatch(text) or (len(text) == 1 and _is_letter(index, texts)):
        return range(0)
    later = texts[index + 1 : index + 1 + _FRAGMENT_REACH]
    following = [word for word in later if not _is_filled_pause(word, language)]
    stem = text.rstrip("-")
    for back, word in enumerate(following[: index + 1]):
        # "a- and b-movies" is no slip, and nor is a letter that is said twice.
        completes = word.startswith(stem) and word != text and word not in _CONJUNCTIONS
        if completes and following[:back] == texts[index - back : index]:
            return range(index - back, index + 1)
    return range(0)


def _is_filled_pause(text: str, language: str | None) -> bool:
    return text.rstrip("-") in filled_pauses(language)


def _is_letter(index: int, texts: Sequence[str]) -> bool:
    """Whether a single letter is meant as one, as in "plan b" or in a word that is spelt out."""
    before = texts[index - 1] if index else ""
    return bool(_LETTERED.fullmatch(before)) and before != texts[index]


def _is_safe(correction: Correction, words: Sequence[ScoredWord], texts: Sequence[str]) -> bool:
    taken_back, _, repair = ([texts[index] for index in part] for part in correction)
    if (
        len({words[index].speaker for index in (*correction.reparandum, *correction.repair[:1])})
        > 1
    ):
        return False
    if any(_is_vital(text) and text not in repair for text in taken_back):
        return False
    # With no detectors to object, the grammar takes the first word of "außer am" for a slip.
    if not correction.editing_term and _BEFORE_PREPOSITIONS.fullmatch(" ".join(taken_back)):
        return repair[:1] == taken_back
    # "five five", "no no" and "very very" may well be meant. "don't don't" is not.
    is_repetition = repair[:1] == taken_back[:1]
    if is_repetition and all(map(_may_be_repeated, taken_back)):
        return False
    # Unless it is set off or the speaker starts again, "no" may belong to what follows.
    return is_repetition or all(
        words[index].punctuation for index in correction.editing_term if _is_vital(texts[index])
    )


def _is_vital(text: str) -> bool:
    return bool(_NEGATION.fullmatch(text)) or is_number(text)


def _may_be_repeated(text: str) -> bool:
    return bool(_EMPHATIC.fullmatch(text)) or (_is_vital(text) and not re.search("n['’]t$", text))


def starts_again(dropped: ScoredWord, kept: ScoredWord) -> bool:
    """Whether the word after a gap repeats or completes the gap's first word."""
    first, second = fold(dropped.word), fold(kept.word)
    is_completed = bool(_FRAGMENT.fullmatch(first)) and second.startswith(first.rstrip("-"))
    return first == second or is_completed


def mark_before_gap(kept: ScoredWord, gap: Sequence[ScoredWord], language: str | None) -> str:
    """The mark of a word once the words of `gap`, which follow it, are left out.

    Verbatim English sets a hesitation off with commas, and those go with it: "we have, uh, three".
    """
    if gap[-1].punctuation in (".", "?") and kept.punctuation not in (".", "?"):
        return gap[-1].punctuation
    if kept.punctuation != "," or language not in (None, "en"):
        return kept.punctuation
    ends_clause = any((word.boundary or 0) >= _LIKELY_BOUNDARY for word in (kept, *gap))
    is_set_off = gap[-1].punctuation == "," and not gap[0].reparandum
    return "" if is_set_off and not ends_clause and not _SET_OFF.fullmatch(fold(kept.word)) else ","
