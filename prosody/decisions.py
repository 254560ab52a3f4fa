"""From probabilities to decisions: the segments, their moods, the marks and the capitals.

The decision is taken last, so that the grammar can have its say (Nöth et al. 1996, section 5).
"""

from collections.abc import Collection, Sequence
from operator import mul
from typing import NamedTuple

from prosody.scores import Scores
from prosody.text.capitals import capitalised, inner_spellings
from speechdata.lattice import Arc, token_of
from speechdata.result import ScoredWord, Segment

# For calibrated probabilities, F1 is best at a threshold of half that F1. These were
# tuned from there on the dev splits.
BOUNDARY_THRESHOLD = 0.42
MARK_THRESHOLD = 0.44
# By this factor a question's word order raises the odds of a question. A statement's order
# lowers nothing: a rising "you like cats" is a question too.
_QUESTION_SYNTAX = 10.0
# The factor is smaller where a text model has weighed the order of the words already. On the dev
# splits it gains only at the end of a turn, where that model has no later words to go by.
_QUESTION_SYNTAX_AGAIN = 3.0
# The weight of a word inside a segment, in the vote on its dialogue act.
_LEAST_VOTE = 0.02


class Cut(NamedTuple):
    """Where a segment ends, and what the grammar says of it."""

    end: int
    tree: str | None = None
    mood: str | None = None


def cut_by_prosody(scores: Scores, length: int) -> list[Cut]:
    """Cut a chain of `length` words wherever a boundary is likely, with no grammar.

    >>> [cut.end for cut in cut_by_prosody(Scores(boundary=[0.1, 0.9, 0.2, 0.3]), 4)]
    [2, 4]
    """
    inner = (scores.boundary or [])[:-1]
    ends = [index + 1 for index, boundary in enumerate(inner) if boundary >= BOUNDARY_THRESHOLD]
    return [Cut(end) for end in [*ends, length] if end]


def phrase(
    path: Sequence[Arc],
    scores: Scores,
    cuts: Sequence[Cut],
    skipped: Collection[int] = (),
    *,
    starts_sentence: bool = True,
) -> tuple[tuple[ScoredWord, ...], tuple[Segment, ...]]:
    """Give a chain of words its segments, marks and capitals.

    Only the last word of a segment can end a sentence. Any word can take a comma.

    Args:
        path: The chosen words.
        scores: Their probabilities.
        cuts: Where the segments end, in order. The last ends the path.
        skipped: The indices of the words that the parser left out as reparanda.
        starts_sentence: False if the first word goes on with an earlier sentence.

    >>> from speechdata.lattice import Lattice
    >>> from speechdata.turn import Word
    >>> path = Lattice.from_words([Word("yes"), Word("on"), Word("monday")]).arcs
    >>> scores = Scores(comma=[0.1, 0.0, 0.0], stop=[0.8, 0.0, 1.0], question=[0.1, 0.5, 0.9])
    >>> words, _ = phrase(path, scores, [Cut(1), Cut(3)])
    >>> " ".join(word.written + word.punctuation for word in words)
    'Yes. On monday?'
    """
    marks = ["," if _has_mark(scores, index) else "" for index in range(len(path))]
    segments = []
    start = 0
    for cut in cuts:
        last = cut.end - 1
        mood = "continuation"
        if (cut.end == len(path) and not scores.goes_on) or _stops(scores, last):
            mood = "question" if _is_question(scores, last, cut.mood) else "statement"
            marks[last] = "?" if mood == "question" else "."
        elif scores.comma is None:
            marks[last] = ","
        segments.append(Segment((start, cut.end), mood, _act(scores, start, cut.end), cut.tree))
        start = cut.end

    def rounded(values: list[float] | None, index: int) -> float | None:
        return None if values is None else round(min(1.0, max(0.0, values[index])), 4)

    spellings = scores.spellings or inner_spellings(list(map(token_of, path)), None)
    words = []
    for index, arc in enumerate(path):
        ends_turn = index + 1 == len(path) and not scores.goes_on
        is_first = marks[index - 1] in (".", "?") if index else starts_sentence
        word = ScoredWord(
            arc.word or "",
            arc.start,
            arc.end,
            boundary=1.0 if scores.boundary and ends_turn else rounded(scores.boundary, index),
            accent=rounded(scores.accent, index),
            focus=rounded(scores.focus, index),
            punctuation=marks[index],
            reparandum=index in skipped or scores.is_reparandum(index),
            labels={task: labels[index] for task, labels in scores.labels.items()},
            written=capitalised(spellings[index]) if is_first else spellings[index],
            speaker=arc.token.speaker if arc.token else None,
        )
        words.append(word)
    return tuple(words), tuple(segments)


def _act(scores: Scores, start: int, end: int) -> str | None:
    """The words vote. One that may itself end an act counts more, and the last one most."""
    boundaries = scores.boundary[start : end - 1] if scores.boundary else [0] * (end - 1 - start)
    weights = [*(_LEAST_VOTE + boundary for boundary in boundaries), 1.0]
    votes = {
        act: sum(map(mul, weights, probabilities[start:end]))
        for act, probabilities in scores.acts.items()
    }
    return max(votes, key=votes.__getitem__, default=None)


def _has_mark(scores: Scores, index: int) -> bool:
    """Whether some mark follows the word, be it a comma or a stop."""
    if scores.comma is None or scores.stop is None:
        return False
    return scores.comma[index] + scores.stop[index] >= MARK_THRESHOLD


def _stops(scores: Scores, index: int) -> bool:
    """Whether a sentence ends with this segment, or the speaker goes on."""
    if scores.comma is not None and scores.stop is not None:
        return _has_mark(scores, index) and scores.stop[index] > scores.comma[index]
    return scores.continuation is None or scores.continuation[index] < 0.5


def _is_question(scores: Scores, index: int, syntax: str | None) -> bool:
    """Whether a sentence that ends at `index` is a question. `syntax` is the grammar's mood."""
    if scores.question is None:
        return syntax == "question"
    factor = 1.0
    if syntax == "question" and not scores.knows_word_order:
        factor = _QUESTION_SYNTAX
    elif syntax == "question" and index + 1 == len(scores.question):
        factor = _QUESTION_SYNTAX_AGAIN
    return factor * scores.question[index] > 1 - scores.question[index]
