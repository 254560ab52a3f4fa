"""The moods of bare German words, in the light of the dialogue."""

import json

import pytest
from builders import write_rows

import prosparse
from parsing.scheduling.acts import Context
from parsing.scheduling.moods import with_checked_moods
from speechdata.result import ScoredWord, Segment


def checked(text, *, has_asked=False, speaker=None):
    """The last mark of a turn of one segment. The question before it, if any, was Ann's."""
    words = [
        ScoredWord(written.lower(), punctuation=token[len(written) :], written=written)
        for token in text.split()
        for written in [token.rstrip(",.?")]
    ]
    mood = "question" if text.endswith("?") else "statement"
    context = Context(has_asked=has_asked, last_speaker="ann")
    segments = [Segment((0, len(words)), mood, speaker=speaker)]
    return with_checked_moods(words, segments, "de", context)[0][-1].punctuation


@pytest.mark.parametrize(
    ("text", "alone", "after_a_question"),
    [
        ("Richtig?", ".", "."),
        ("Ein 2011 Nissan?", "?", "."),
        ("Welches Auto?", "?", "?"),
        ("Und Ihre Nummer?", "?", "?"),
        ("Passt Montag?", "?", "?"),
        ("Ein Nissan, oder?", "?", "?"),
        ("Es ist ein Nissan, korrekt.", "?", "?"),
        ("Ja, richtig.", ".", "."),
        ("Ja, das ist so richtig.", ".", "."),
    ],
)
def test_the_words_and_the_turn_before_decide(text, alone, after_a_question):
    assert (checked(text), checked(text, has_asked=True)) == (alone, after_a_question)


def test_nobody_answers_their_own_question():
    assert checked("Ein Nissan?", has_asked=True, speaker="ann") == "?"
    assert checked("Ein Nissan?", has_asked=True, speaker="bob") == "."


def test_an_answer_is_translated_as_one_unless_its_mark_is_given(tmp_path):
    texts = ["welches modell ist ihr auto", "ein 2011 nissan rogue", "richtig", "richtig?"]
    rows = [{"id": number, "dialogue": "a", "text": text} for number, text in enumerate(texts)]
    out = tmp_path / "out.jsonl"
    prosparse.batch(write_rows(tmp_path / "m.jsonl", rows), out, language="de", translate=True)
    results = list(map(json.loads, out.read_text().splitlines()))[1:]
    assert [row["segments"][0]["translation"] for row in results] == [
        "A 2011 Nissan Rogue.",
        "Right.",
        "Right?",
    ]
    assert [row["words"][-1]["punctuation"] for row in results] == [".", ".", "?"]
