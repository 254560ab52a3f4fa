"""Where a window's text is cut."""

import pytest

from speechdata.audio.pauses import Span
from speechdata.recognition.windows import settled
from speechdata.turn import Word


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a b c d, e f g h.", "abcd"),
        ("a b c d, e f. g h", "abcdef"),
        ("a, b c d e f g h.", "abcdefg"),
        ("a b c.", "abc"),
        ("a b c", "ab"),
        ("", ""),
    ],
    ids=["stop at the edge", "last mark", "mark too early", "early end", "no mark", "nothing"],
)
def test_the_text_is_kept_up_to_a_mark_before_the_edge(text, expected):
    words = [
        Word(token[0], index, index + 1, given_punctuation=token[1:])
        for index, token in enumerate(text.split())
    ]
    assert "".join(word.word for word in settled(words, Span(0, 8))) == expected
