"""The parts of a self-correction: "on monday | uh i mean | on tuesday".

The reparandum is what the speaker takes back, the editing term tells of the slip, and the repair
takes the reparandum's place. All words here are in lower case.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Literal, NamedTuple

_FILLED_PAUSES = frozenset(["uh", "uhm", "erm", "äh", "ähm", "öh", "öhm", "%hesitation"])
# These are words in German.
_ENGLISH_FILLED_PAUSES = _FILLED_PAUSES | {"um", "er"}

# How plainly an editing term tells of a slip. "sorry" is an apology, and "no" a denial.
Signal = Literal["explicit", "apology", "denial", "pause"]
# They have other uses too, so they count only right after a reparandum. Those with no signal
# have so many that they never show one.
_EDITING_PHRASES: dict[str, dict[Signal | None, str]] = {
    "en": {
        "explicit": "i mean, i meant, or rather, no wait, wait no, no sorry, scratch that",
        "apology": "sorry, i'm sorry, excuse me, pardon me",
        "denial": "no",
        None: "you know, rather",
    },
    "de": {
        "explicit": "ich meine, ich meinte, oder vielmehr, besser gesagt, oder besser gesagt",
        "apology": "pardon, entschuldigung, verzeihung, sorry, quatsch",
        "denial": "nein, nee, ach nein, ach nee",
        None: "beziehungsweise, also",
    },
}
_LONGEST_PHRASE = 3
_SIGNALLING = [
    tuple(phrase.split())
    for kinds in _EDITING_PHRASES.values()
    for signal, phrases in kinds.items()
    if signal
    for phrase in phrases.split(", ")
]
_NUMERAL = (
    r"zero|one|two|three|four|five|six|seven|eight|nine|ten|eleven|twelve"
    r"|(thir|four|fif|six|seven|eigh|nine)teen|(twen|thir|for|fif|six|seven|eigh|nine)t(y|ieth)"
    r"|hundred|thousand|[mb]illion|first|second|third|fifth|eighth|ninth|twelfth"
    r"|null|eins|zw[eo]i?|drei|vier|fünf|sechs?|sieb(en)?|acht|neun|zehn|elf|zwölf|zwanzig|dreißig"
    r"|hundert|tausend|million(en)?|milliarden?|ers(?=te)|drit(?=te)|ach(?=te)"
)
_NUMBER = re.compile(rf".*\d.*|(einund)?({_NUMERAL})(({_NUMERAL})|-|und|zig)*(th|s?te[mnrs]?)?")
# A repair may be this many words longer than its reparandum.
_LONGER_REPAIR = 2


class Correction(NamedTuple):
    """Indices of words. The end of a repair cannot be known, so `repair` may go a little beyond."""

    reparandum: range
    editing_term: range
    repair: range


def filled_pauses(language: str | None) -> frozenset[str]:
    """Return the words, such as "uh", with which speakers of a language hesitate."""
    return _ENGLISH_FILLED_PAUSES if language in (None, "en") else _FILLED_PAUSES


def editing_phrases(language: str | None) -> list[tuple[str, ...]]:
    """Return the phrases, other than filled pauses, with which speakers correct themselves."""
    kinds = _EDITING_PHRASES.get(language or "en", {}).values()
    return [tuple(phrase.split()) for phrases in kinds for phrase in phrases.split(", ")]


def signal_of(term: Sequence[str], language: str | None) -> Signal | None:
    """The plainest signal among the words of an editing term.

    >>> [signal_of(term.split(), "en") for term in ("uh i mean", "no", "uh", "uh you know")]
    ['explicit', 'denial', 'pause', None]
    """
    text = f" {' '.join(term)} "
    for signal, phrases in _EDITING_PHRASES.get(language or "en", {}).items():
        if any(f" {phrase} " in text for phrase in phrases.split(", ")):
            return signal
    return "pause" if term else None


def is_number(word: str) -> bool:
    """Whether a word has digits, or is an English or German cardinal or ordinal."""
    return _NUMBER.fullmatch(word) is not None


def repair_onsets(words: Sequence[str], language: str | None) -> list[int]:
    """For each word, where the repair would start if a reparandum ended with that word.

    >>> repair_onsets("monday uh i mean tuesday".split(), "en")
    [4, 4, 3, 4, 5]
    """
    terms = {*editing_phrases(language), *((pause,) for pause in filled_pauses(language))}
    # For each place, the first word from there on that is no part of an editing term.
    onsets = list(range(len(words) + 1))
    for place in reversed(range(len(words))):
        for end in range(place + 1, place + _LONGEST_PHRASE + 1):
            if end <= len(words) and tuple(words[place:end]) in terms:
                onsets[place] = onsets[end]
    return onsets[1:]


def editing_term_length(words: Sequence[str]) -> int:
    """How many words a plain editing term of any language takes up at the start of some words.

    >>> editing_term_length("i mean on tuesday".split()), editing_term_length(["also", "on"])
    (2, 0)
    """
    return max(
        (len(phrase) for phrase in _SIGNALLING if tuple(words[: len(phrase)]) == phrase), default=0
    )


def corrections(
    words: Sequence[str], is_reparandum: Sequence[bool], language: str | None
) -> Iterator[Correction]:
    """The correction that each run of reparandum words begins.

    >>> words = "on monday i mean on tuesday".split()
    >>> list(corrections(words, [True, True, False, False, False, False], "en"))
    [Correction(reparandum=range(0, 2), editing_term=range(2, 4), repair=range(4, 6))]
    """
    onsets = repair_onsets(words, language)
    for is_taken_back, run in groupby(range(len(words)), is_reparandum.__getitem__):
        if is_taken_back:
            indices = list(run)
            start, stop, onset = indices[0], indices[-1] + 1, onsets[indices[-1]]
            # In "i i mean it", the phrase is the repair itself.
            if stop < onset and words[stop] == words[start]:
                onset = stop
            end = min(len(words), onset + len(indices) + _LONGER_REPAIR)
            yield Correction(range(start, stop), range(stop, onset), range(onset, end))
