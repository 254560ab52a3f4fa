"""Cover a long recording with overlapping windows, and splice their transcripts into one.

A recogniser is unreliable at a window's edges: it hears half a word, and ends the text with a full
stop. So each window runs on into the next, and the text changes over in the middle of the overlap,
at a word on which both agree.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from speechdata.audio.pauses import Span, span_of
from speechdata.turn import Seconds, Word

_LEAST_OVERLAP: Seconds = 3.5
_MOST_OVERLAP: Seconds = 4.0
# A window starts in the longest pause of a range of this many seconds.
_FREEDOM: Seconds = 5.0
# Among the last windows, a good pause is not worth one window more.
_LAST_WINDOWS = 4
# Two windows have heard the same word if their times for it differ by less than this.
_TOLERANCE: Seconds = 0.7
# What a window says about its last second is in doubt.
_EDGE: Seconds = 1.0
# In the choice of the word to change over at: the cost of a second between its two times, and the
# worth of each neighbour that agrees too. A word at the edge of the overlap costs 0.5.
_DISAGREEMENT_COST = 3.0
_NEIGHBOUR_WORTH = 0.5


def cover(whole: Span, speech: Sequence[Span], longest: Seconds) -> list[Span]:
    """Return windows of at most `longest` seconds that overlap and, if they can, start in a pause.

    >>> [tuple(span) for span in cover(Span(0, 40), [Span(0, 19), Span(20, 40)], 30)]
    [(0, 23.5), (19.5, 40)]
    """
    stride = longest - _LEAST_OVERLAP
    windows = []
    start = whole.start
    while whole.end - start > longest + 1e-6:
        rest = whole.end - start - _LEAST_OVERLAP
        windows_left = math.ceil(rest / stride)
        # Windows that are decoded together take as long as the longest, so they should be alike.
        even = start + rest / windows_left
        latest = min(even + _FREEDOM / 2, start + stride)
        earliest = latest - _FREEDOM
        if windows_left <= _LAST_WINDOWS:
            earliest = max(earliest, start + rest - (windows_left - 1) * stride)
        following = _longest_pause(speech, earliest, latest) or even
        windows.append(Span(start, min(start + longest, following + _MOST_OVERLAP)))
        start = following
    return [*windows, Span(start, whole.end)]


def halves(window: Span, speech: Sequence[Span]) -> list[Span]:
    """Return two shorter windows that cover a window. The second starts in a pause if it can."""
    middle = window.middle - _LEAST_OVERLAP / 2
    start = _longest_pause(speech, middle - window.length / 6, middle + window.length / 6) or middle
    return [Span(window.start, start + _LEAST_OVERLAP), Span(start, window.end)]


def _longest_pause(speech: Sequence[Span], earliest: Seconds, latest: Seconds) -> Seconds | None:
    """The middle of the longest gap in the speech between two times, if there is one."""
    first = max(0, bisect_left(speech, earliest, key=lambda span: span.start) - 1)
    stop = bisect_right(speech, latest, key=lambda span: span.end) + 1
    gaps = (Span(before.end, after.start) for before, after in pairwise(speech[first:stop]))
    choices = [gap for gap in gaps if earliest <= gap.middle <= latest]
    return max(choices, key=lambda gap: gap.length).middle if choices else None


def splice(earlier: list[Word], later: Sequence[Word], overlap: Span) -> None:
    """Extend `earlier` with the next window's words, so that the overlap's words come once.

    Args:
        earlier: The timed words so far. Their window ends with the overlap.
        later: The timed words of the window that starts with the overlap.
    """
    if pivot := _common_word(earlier, later, overlap):
        last, same = pivot
        # The earlier window knows better how the word begins, and the later one what follows it.
        mark, probabilities = later[same].given_punctuation, later[same].mark_probabilities
        earlier[last:] = [
            replace(earlier[last], given_punctuation=mark, mark_probabilities=probabilities)
        ]
        rest = later[same + 1 :]
    else:
        cut = _time_to_cut(earlier, later, overlap)
        count = len(earlier)
        while earlier and span_of(earlier[-1]).middle >= cut:
            earlier.pop()
        if 0 < len(earlier) == count and span_of(earlier[-1]).end > overlap.end - _EDGE:
            # Its mark may only be that of the window's end.
            earlier[-1] = replace(earlier[-1], given_punctuation=None)
        rest = [word for word in later if span_of(word).middle >= cut]
    for word in rest:
        reached = span_of(earlier[-1]).end if earlier else 0.0
        start, end = span_of(word)
        earlier.append(replace(word, start=max(start, reached), end=max(end, reached)))


def _common_word(
    earlier: Sequence[Word], later: Sequence[Word], overlap: Span
) -> tuple[int, int] | None:
    """The indices of the word that both windows have nearest to the middle of the overlap."""
    first = bisect_left(earlier, overlap.start, key=lambda word: span_of(word).end)
    stop = bisect_right(later, overlap.end, key=lambda word: span_of(word).start)
    # All pairs are tried, as there are few, and a diff would be misled by repeated words.
    pairs = [
        (left, right)
        for left in range(first, len(earlier))
        for right in range(stop)
        if earlier[left].word == later[right].word
        and abs(span_of(earlier[left]).end - span_of(later[right]).end) < _TOLERANCE
    ]

    def cost(pair: tuple[int, int]) -> float:
        ends = span_of(earlier[pair[0]]).end, span_of(later[pair[1]]).end
        neighbours = sum((pair[0] + step, pair[1] + step) in pairs for step in (-1, 1))
        off_centre = abs(ends[0] - overlap.middle) / overlap.length
        disagreement = abs(ends[0] - ends[1])
        return off_centre + _DISAGREEMENT_COST * disagreement - _NEIGHBOUR_WORTH * neighbours

    return min(pairs, key=cost, default=None)


def _time_to_cut(earlier: Sequence[Word], later: Sequence[Word], overlap: Span) -> Seconds:
    """The middle of the overlap, unless one window has no words on its side of that."""
    earlier_end = span_of(earlier[-1]).end if earlier else overlap.start
    later_start = span_of(later[0]).start if later else overlap.end
    if earlier_end <= later_start:
        return later_start
    return min(max(overlap.middle, later_start), earlier_end)
