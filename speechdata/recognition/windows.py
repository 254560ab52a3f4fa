"""Where one window of a long recording hands over to the next.

A recogniser is unreliable at a window's end: it hears half a word, and ends the text with a full
stop. So the text is kept only up to a mark before that, and the next window starts there.
"""

from collections.abc import Sequence

from speechdata.audio.pauses import Span, span_of
from speechdata.turn import Seconds, Word

# What a window says about its last second is in doubt.
_EDGE: Seconds = 1.0
# At most this much of the text is given up for the sake of a mark, and this share of it.
_LONGEST_TAIL: Seconds = 10.0
_LONGEST_SHARE = 0.5
# How far from a pause a recogniser may have put the end of a word.
_REACH: Seconds = 0.25


def settled(words: Sequence[Word], window: Span) -> list[Word]:
    """The words to keep of a window after which the speech goes on.

    Without a mark, the last word goes in any case: its end is the least sure of all the times.
    """
    sure = [word for word in words if span_of(word).end <= window.end - _EDGE]
    if not sure:
        return []
    end = span_of(sure[-1]).end
    earliest = end - min(_LONGEST_TAIL, _LONGEST_SHARE * (end - window.start))
    for count in range(len(sure), 0, -1):
        if sure[count - 1].given_punctuation and span_of(sure[count - 1]).end >= earliest:
            return sure[:count]
    return sure[: len(words) - 1]


def next_start(end: Seconds, pauses: Sequence[Span]) -> Seconds:
    """The middle of the pause in which a word ends, or else that end.

    >>> pauses = [Span(1.0, 2.0), Span(5.0, 5.5)]
    >>> next_start(4.9, pauses), next_start(3.0, pauses)
    (5.25, 3.0)
    """

    def distance(pause: Span) -> Seconds:
        return max(pause.start - end, end - pause.end)

    nearest = min(pauses, key=distance, default=None)
    return nearest.middle if nearest and distance(nearest) <= _REACH else end
