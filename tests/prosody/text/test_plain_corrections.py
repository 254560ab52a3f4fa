"""Corrections that rules find. In the inputs, [brackets] hold the reparandum."""

import re

import pytest

from prosody.scores import Scores
from prosody.text.plain_corrections import add_plain_corrections
from speechdata.formats import transcript
from speechdata.turn import Word

ALIKE = [{"monday", "tuesday"}, {"milk", "sugar"}, {"montag", "dienstag"}, {"red", "blue"}]


def distance(first, second):
    return 0.0 if {first, second} in ALIKE else 0.5


def bracketed(text, language, speakers=None):
    words = re.sub(r"[][]", "", text).split()
    tokens = [
        Word(word, speaker=name) for word, name in zip(words, speakers or "A" * 99, strict=False)
    ]
    scores = Scores(reparandum=[0.0] * len(words) if language == "en" else None)
    add_plain_corrections(scores, tokens, language, distance)
    flagged = (
        f"[{word}]" if flag else word for word, flag in zip(words, scores.taken_back, strict=True)
    )
    return " ".join(flagged).replace("] [", " ")


@pytest.mark.parametrize(
    ("language", "text"),
    [
        ("en", "we meet on [monday] i mean tuesday"),
        ("en", "we meet [on monday] uh no on tuesday"),
        ("en", "[the red folder] sorry the blue folder is mine"),
        ("en", "put it [in the hall] i mean in my old room"),
        ("en", "[she] i mean he called"),
        ("en", "at [two] no three"),
        ("en", "i like it i mean it works"),
        ("en", "fix the design i mean the buttons are big"),
        ("en", "i want to say sorry to mary"),
        ("en", "with milk no sugar"),
        ("en", "by monday i mean tuesday"),
        ("en", "not on monday sorry tuesday is better"),
        ("en", "we sell red uh blue and green"),
        ("de", "ich komme [am montag] äh am dienstag"),
        ("de", "es liegt [in der küche] ich meine im flur"),
        ("de", "[ich] ich komme [wir können] wir können reden"),
        ("de", "die leute die die zeitung lesen"),
        ("de", "morgen hole ich meine tochter ab"),
    ],
)
def test_a_repair_must_mirror_its_reparandum(language, text):
    assert bracketed(text, language) == text


def test_nobody_takes_back_anothers_words():
    assert "[" not in bracketed("on monday no on tuesday", "en", "AABBB")


@pytest.mark.parametrize("stage", ["score", "parse"])
def test_clean_text_with_the_shipped_models(pipeline, german, stage):
    for own, spoken, expected in [
        (pipeline, "we meet on monday i mean tuesday", "We meet on Tuesday."),
        (pipeline, "send it to john i mean to mary", "Send it to Mary."),
        (pipeline, "can you come on friday sorry saturday", "Can you come on Saturday?"),
        (german, "wir treffen uns am montag nein am dienstag", "Wir treffen uns am Dienstag."),
    ]:
        result = getattr(own, stage)(text=spoken)
        assert transcript.write([result], clean=True).strip() == expected


@pytest.mark.parametrize(
    "text",
    [
        "ich kann immer außer am montag",
        "das dauert bis nach dem essen",
        "es gibt eine gebühr die zu ihrer gesamtsumme addiert wird",
    ],
)
def test_a_phrase_that_the_grammar_lacks_is_no_slip(german, text):
    assert not any(word.reparandum for word in german.parse(text=text).words)


def test_the_repair_is_what_is_parsed_and_scheduled(pipeline):
    result = pipeline.parse(text="how about at two uh i mean three")
    (segment,) = result.segments
    assert result.status == "repaired" and "(EDITED two uh i mean)" in segment.tree
    assert [time["hour"] for time in segment.times] == [3]
