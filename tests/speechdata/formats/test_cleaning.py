"""Clean text. In the inputs, [a word] is a reparandum, and | marks a clause boundary."""

import re

import pytest

from speechdata.formats import transcript
from speechdata.result import Result, ScoredWord


def cleaned(text, language="en"):
    words = []
    for token in text.split():
        bracket, word, mark, bar = re.fullmatch(r"(\[?)(.*?)\]?([,.?]?)(\|?)", token).groups()
        words.append(
            ScoredWord(
                word.lower(),
                boundary=float(bool(bar)),
                punctuation=mark,
                reparandum=bool(bracket),
                written=word,
            )
        )
    result = Result("a", "scored", words=tuple(words), language=language)
    return transcript.write([result], clean=True).strip()


@pytest.mark.parametrize(
    ("spoken", "expected"),
    [
        ("We meet [on] [Monday], I mean, on Tuesday.", "We meet on Tuesday."),
        ("We meet [on] [Monday] no on Tuesday.", "We meet on Tuesday."),
        ("We meet on [Monday], no, Tuesday.", "We meet on Tuesday."),
        ("[I] [don't], uh, I don't know.", "I don't know."),
        ("[Don't] don't go.", "Don't go."),
        ("[I] I mean it.", "I mean it."),
        ("So [we] [have]. We have three.", "So we have three."),
        ("We have, uh, three cats.", "We have three cats."),
        ("Well, um, we have cats.", "Well, we have cats."),
        ("If it rains,| uh, we stay.", "If it rains, we stay."),
        ("Um, we go, uh. Do you?", "We go. Do you?"),
        ("We go uh. Um, do you?", "We go. Do you?"),
        ("Buy [two] [red] two blue ones.", "Buy two blue ones."),
        ("She [had] had enough.", "She had had enough."),
        ("Uh huh.", "Uh huh."),
        ("What [is] is that?", "What is that?"),
        ("If [we] I go, call.", "If I go, call."),
        ("See you on mon- Monday.", "See you on Monday."),
        ("This is-. This is so hard.", "This is so hard."),
        ("We see who-. Who went first.", "We see who went first."),
        ("Um-, take th the s small one.", "Take the small one."),
        ("We need, uh, fifteen, uh, fifty copies.", "We need fifteen, uh, fifty copies."),
    ],
)
def test_slips_go_with_their_editing_terms_and_commas(spoken, expected):
    assert cleaned(spoken) == expected


@pytest.mark.parametrize(
    ("spoken", "expected"), [("the er ER", ["the", "ER"]), ("THE ER END", ["THE", "END"])]
)
def test_an_acronym_is_no_filled_pause(spoken, expected):
    words = tuple(map(ScoredWord, spoken.split()))
    text = transcript.write([Result("a", "scored", words=words)], clean=True)
    assert text.lower().split() == [word.lower() for word in expected]


@pytest.mark.parametrize(
    "spoken",
    [
        "It is [very] very good.",
        "If you [go], I go.",
        "When [they] [pay] we pay.",
        "We flew to [Bora] Bora.",
        "We flew to [Bora], Bora.",
        "What it [is] is a mistake.",
        "[No] no, stay.",
        "Dial [five] five nine.",
        "It costs [$1,200] sorry $1,300.",
        "On the [twenty-first], I mean, the thirtieth.",
        "[I] [can't] I can come.",
        "It is [not] not true.",
        "[They] [had] no money left.",
        "Take plan b before noon.",
        "It is spelt t t y.",
        "Compare pre- and post-war prices.",
        "They don't- pets don't like it.",
    ],
)
def test_negations_numbers_and_intended_repetitions_stay(spoken):
    assert cleaned(spoken) == re.sub(r"[][]", "", spoken)


def test_german():
    assert cleaned("Er kommt [am] [Montag], äh, am Dienstag.", "de") == "Er kommt am Dienstag."
    for kept in (
        "Um [einundzwanzig] nein zwanzig Uhr.",
        "Das ist [kein] ein Problem.",
        "Immer [außer] am Montag.",
        "Der Ein- und Ausgang.",
    ):
        assert cleaned(kept, "de") == re.sub(r"[][]", "", kept)
