"""A turn as the user gives it: audio, and whatever a recogniser made of it."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

Seconds = float

# Abbreviations that are no words without their period. Dictionaries list them without it.
TITLES = frozenset({"mr.", "mrs.", "ms.", "dr.", "prof.", "st.", "mt.", "sgt.", "capt.", "lt."})
ABBREVIATIONS = TITLES | {
    *("etc.", "vs.", "inc.", "ltd.", "corp.", "jr.", "sr.", "approx.", "dept.", "ave.", "cf."),
    *("bzw.", "usw.", "ca.", "nr.", "evtl.", "ggf.", "inkl.", "vgl.", "mio.", "mrd.", "str."),
}
# Names and three-letter codes, as recognisers' files have them.
_LANGUAGE_NAMES = {
    "ar": "arabic ara",
    "cs": "czech ces cze",
    "da": "danish dan",
    "de": "german deutsch deu ger",
    "el": "greek ell gre",
    "en": "english eng",
    "es": "spanish spa",
    "fi": "finnish fin",
    "fr": "french fra fre",
    "he": "hebrew heb",
    "hi": "hindi hin",
    "hu": "hungarian hun",
    "id": "indonesian ind",
    "it": "italian ita",
    "ja": "japanese jpn",
    "ko": "korean kor",
    "nl": "dutch nld dut",
    "no": "norwegian nor",
    "pl": "polish pol",
    "pt": "portuguese por",
    "ro": "romanian ron rum",
    "ru": "russian rus",
    "sv": "swedish swe",
    "tr": "turkish tur",
    "uk": "ukrainian ukr",
    "vi": "vietnamese vie",
    "zh": "chinese mandarin zho chi cmn",
}
_LANGUAGE_CODES = {name: code for code, names in _LANGUAGE_NAMES.items() for name in names.split()}


class Window(NamedTuple):
    """A stretch of a recording, such as that of a subtitle or of a recogniser's segment."""

    start: Seconds
    end: Seconds


class MarkProbabilities(NamedTuple):
    """They sum to 1. `stop` includes "!", and `semicolon` the colon and the dash."""

    none: float
    comma: float
    stop: float
    question: float
    semicolon: float


@dataclass(frozen=True, slots=True)
class Word:
    """A token, with what the recogniser or the corpus says about it.

    Attributes:
        word: The token as it was given, without the punctuation around it.
        start: Seconds from the start of the recording, if known. Likewise `end`.
        labels: In a corpus, the right answers by task. The detectors never see them.
        given_punctuation: The mark that the recogniser put after the word: "", ",", "." or "?".
            None means that the recogniser does not punctuate.
        written: The recogniser's spelling, with its capitals, where it differs from `word`.
        speaker: Who said it, if the input tells.
        window: For a word with no times, those of the segment or subtitle that holds it.
        mark_probabilities: How likely the recogniser found each mark after it, if it tells.
    """

    word: str
    start: Seconds | None = None
    end: Seconds | None = None
    labels: Mapping[str, object] = field(default_factory=dict, compare=False)
    given_punctuation: str | None = None
    written: str | None = None
    speaker: str | None = None
    window: Window | None = None
    mark_probabilities: MarkProbabilities | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Turn:
    """One stretch of speech. It has a recogniser's file, or words, or neither and then audio.

    Attributes:
        lattice: A recogniser's file of any format, be it of lattices or of words.
        labels: In a corpus, what is known of the turn as a whole.
        channel: The channel of the audio to use, counted from 1. By default all are mixed.
        dialogue: Names the dialogue that it is the next turn of.
    """

    id: str
    audio: Path | None = None
    lattice: Path | None = None
    words: tuple[Word, ...] | None = None
    language: str | None = None
    speaker: str | None = None
    labels: Mapping[str, object] = field(default_factory=dict, compare=False)
    channel: int | None = None
    dialogue: str | None = None


def fold(word: str) -> str:
    """Return the form in which models and dictionaries hold a word.

    >>> [fold(word) for word in ("It’s", "Yes,", "Dr.", "U.S.")]
    ["it's", 'yes', 'dr', 'u.s.']
    """
    word = unicodedata.normalize("NFC", word).replace("’", "'").lower().strip()
    word = word.rstrip(",;:!?") or word
    return word[:-1] if word in ABBREVIATIONS else word


def punctuated(word: str, mark: str) -> str:
    """Attach a mark to a word. An abbreviation's period also ends the sentence.

    >>> punctuated("now", "."), punctuated("U.S.", "."), punctuated("U.S.", "?")
    ('now.', 'U.S.', 'U.S.?')
    """
    return word if mark == "." and word.endswith(".") else word + mark


def language_code(name: str) -> str:
    """Return the two-letter code of a language.

    >>> [language_code(name) for name in ("en-US", "EN", "German", "fra")]
    ['en', 'en', 'de', 'fr']
    """
    code = re.split("[-_.]", unicodedata.normalize("NFKC", name).strip().lower())[0]
    return _LANGUAGE_CODES.get(code, code)
