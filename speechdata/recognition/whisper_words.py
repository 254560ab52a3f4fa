"""From Whisper's tokens to words, and the checks on them: loops, and text with no punctuation."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from speechdata import tokenization
from speechdata.audio.pauses import span_of
from speechdata.tokenization import Fragment
from speechdata.turn import MarkProbabilities, Seconds, Word, fold
from speechdata.utterance import with_estimated_times

_BROKEN_CHARACTER = "\ufffd"
_MOST_TOKENS_IN_A_CHARACTER = 4
# So many words in a row with no mark show that Whisper has stopped punctuating.
_LONGEST_CLAUSE = 40
# A loop has at least three rounds, and this many tokens in all.
_REPETITION = re.compile(r"(.+?)\1{2,}", re.DOTALL)
_SHORTEST_LOOP = 16
# Nobody says this many words in a row at this speed.
_SQUEEZED_WORDS = 5
_SQUEEZED_LENGTH: Seconds = 0.045


def words_of(
    tokens: Sequence[int],
    times: Sequence[Seconds],
    text_of: Callable[[Sequence[int]], str],
    marks: Sequence[MarkProbabilities] = (),
) -> list[Word]:
    """Group tokens into timed words, each with its spelling and the mark after it.

    Args:
        tokens: Text tokens.
        times: When each starts, and when the last one ends.
        text_of: Decodes tokens.
        marks: The probabilities after each token, if they are known.
    """
    # The words are first placed by the numbers of their tokens, in place of times.
    pieces = []
    first = 0
    for stop in range(1, len(tokens) + 1):
        text = text_of(tokens[first:stop])
        if text.endswith(_BROKEN_CHARACTER) and stop - first < _MOST_TOKENS_IN_A_CHARACTER:
            continue
        pieces.append(Fragment(text.replace(_BROKEN_CHARACTER, ""), first, stop))
        first = stop
    # Words that share a piece, such as those around a dash, share its time.
    words = with_estimated_times(tokenization.words_from(tokenization.join_pieces(pieces)))
    recognized = []
    for word in words:
        written = _without_opening_quote(word.written or word.word)
        start, end = np.interp(span_of(word), range(len(times)), times).round(3).tolist()
        last_token, share = divmod(span_of(word).end - 1, 1)
        # The period of "Mr." is no mark, and a token that two words share tells of the later one.
        is_told = marks and not share and not written.endswith(".")
        recognized.append(
            Word(
                fold(written),
                start,
                end,
                given_punctuation=word.given_punctuation or "",
                written=written,
                mark_probabilities=marks[int(last_token)] if is_told else None,
            )
        )
    return recognized


def _without_opening_quote(word: str) -> str:
    """Whisper often opens a quotation and never closes it. The apostrophe of "'em" stays."""
    if not word.startswith(("'", "’")):
        return word
    # Given the closing quote, the tokenizer can tell the two apart.
    closed = tokenization.tokenize(f"{word}'")
    return word if not closed or closed[0].word.startswith("'") else word[1:]


def continuing(earlier: Sequence[Word], words: Sequence[Word]) -> list[Word]:
    """Take the capital from a window's first word, if it has it only for being the first.

    That is so inside a sentence, for a word that is written in lower case elsewhere.
    """
    if not earlier or not words or earlier[-1].given_punctuation in (".", "?"):
        return list(words)
    first, *rest = words
    if any(word.written == first.word for word in (*earlier, *rest)):
        first = replace(first, written=first.word)
    return [first, *rest]


def without_loops(tokens: Sequence[int]) -> list[int]:
    """Cut each long repetition down to its first round.

    People repeat themselves too, so this is only for a text that shows some other fault.

    >>> without_loops([7, 7, 7, *[1, 2, 3] * 9, 8])
    [7, 7, 7, 1, 2, 3, 8]
    """
    text = "".join(map(chr, tokens))
    text = _REPETITION.sub(lambda run: run[1] if len(run[0]) >= _SHORTEST_LOOP else run[0], text)
    return [ord(character) for character in text]


def without_squeezed(words: Sequence[Word]) -> list[Word]:
    """Drop runs of words that take no time. Whisper made them up, and found no audio for them."""
    kept = []
    for is_squeezed, group in groupby(words, lambda word: span_of(word).length < _SQUEEZED_LENGTH):
        run = list(group)
        if not is_squeezed or len(run) < _SQUEEZED_WORDS:
            kept += run
    return kept


def without_false_marks(words: Sequence[Word]) -> list[Word]:
    """Set `given_punctuation` to None where Whisper has plainly stopped punctuating.

    There, the lack of a mark is no evidence that none is due.
    """
    checked = []
    for is_marked, group in groupby(words, lambda word: bool(word.given_punctuation)):
        run = list(group)
        if not is_marked and len(run) >= _LONGEST_CLAUSE:
            run = [replace(word, given_punctuation=None) for word in run]
        checked += run
    return checked
