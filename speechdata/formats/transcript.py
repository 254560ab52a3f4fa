"""The words of a result as they are printed and timed, which all writers share, and plain text."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from speechdata.errors import InputError
from speechdata.formats import cleaning
from speechdata.result import Result
from speechdata.turn import Window, punctuated

SENTENCE_MARKS = (".", "?")
_ENGLISH_CAPITALS = re.compile(
    r"i|i'(m|ve|ll|d)|(mon|tues|wednes|thurs|fri|satur|sun)days?|(jan|febr)uary|april|june|july"
    r"|(septem|octo|novem|decem)ber|mrs?\.?|english|german"
)


def spellings(result: Result) -> list[str]:
    """Return each word as it is printed, without its mark.

    That is its `written` form, or else the word with a capital where it starts a sentence. Words
    that are all in capitals are printed in lower case. "I" and the English days and months always
    have a capital, also from a model that knows none.
    """
    is_english = result.language in (None, "en")
    given = [" ".join((word.written or word.word).split()) for word in result.words]
    all_capitals = len(given) > 1 and "".join(given).isupper()
    texts = []
    starts_sentence = True
    for word, spelling in zip(result.words, given, strict=True):
        text = spelling.lower() if all_capitals else spelling
        if starts_sentence and (all_capitals or word.written is None):
            text = _capitalised(text)
        if is_english and _ENGLISH_CAPITALS.fullmatch(text):
            text = _capitalised(text)
        texts.append(text)
        starts_sentence = word.punctuation in SENTENCE_MARKS
    return texts


def _capitalised(text: str) -> str:
    """A word such as "iPhone" stays as it is."""
    return text[:1].upper() + text[1:] if text.islower() else text


def written(result: Result, *, clean: bool = False) -> list[str]:
    """Return each word as it is printed, with its mark.

    Args:
        clean: Give "" for the words that `cleaning` leaves out. Their neighbours take over the
            capital that starts a sentence, and the mark that ends it.
    """
    words, printed = result.words, spellings(result)
    marks = [word.punctuation for word in words]
    dropped = cleaning.left_out(words, result.language) if clean else set()
    for is_dropped, run in groupby(range(len(words)), dropped.__contains__):
        if not is_dropped:
            continue
        gap = list(run)
        before, after = gap[0] - 1, gap[-1] + 1
        left = list(words[gap[0] : after])
        if after < len(words) and cleaning.starts_again(left[0], words[after]):
            # No sentence has ended, so the word keeps the capitals that it had the first time.
            first, second = printed[gap[0]].rstrip("-"), printed[after]
            if left[-1].punctuation in SENTENCE_MARKS or len(first) == len(second):
                printed[after] = first + second[len(first) :]
            left[-1] = replace(left[-1], punctuation="")
        if before >= 0 and words[before].speaker == left[0].speaker:
            marks[before] = cleaning.mark_before_gap(words[before], left, result.language)
        if after < len(words) and (before < 0 or marks[before] in SENTENCE_MARKS):
            printed[after] = _capitalised(printed[after])
        elif after < len(words) and any(word.punctuation in SENTENCE_MARKS for word in left):
            marks[before], printed[after] = ".", _capitalised(printed[after])
    return [
        "" if index in dropped else punctuated(text, mark)
        for index, (text, mark) in enumerate(zip(printed, marks, strict=True))
    ]


def times_of(result: Result) -> list[Window]:
    """Return times for the words that never overlap. A word with none gets no length."""
    if result.words and all(word.start is None for word in result.words):
        raise InputError(f"{result.id} has no word times, which this format needs; give its audio")
    next_starts = [*(word.start for word in result.words[1:]), None]
    times = []
    latest = 0.0
    for word, next_start in zip(result.words, next_starts, strict=False):
        start = max(latest, word.start or 0.0)
        latest = max(start, min(word.end or 0.0, math.inf if next_start is None else next_start))
        times.append(Window(start, latest))
    return times


def write(results: Sequence[Result], *, clean: bool = False) -> str:
    """Write punctuated text, with a line for each result and for each change of speaker."""
    lines = []
    for result in results:
        pairs = zip(result.words, written(result, clean=clean), strict=True)
        turns = groupby((pair for pair in pairs if pair[1]), key=lambda pair: pair[0].speaker)
        lines += [" ".join(text for _, text in turn) for _, turn in turns] or [""]
    return "".join(f"{line}\n" for line in lines)
