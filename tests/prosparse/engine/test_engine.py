"""What a turn's files say beside its words: speakers, channels, languages and rough times."""

import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from builders import RATE, ROOT

import prosparse
from parsing.formalism.compounds import join_compounds
from prosparse._engine.engine import Engine
from prosparse._options import Settings
from speechdata.lattice import Lattice
from speechdata.turn import Turn, Window, Word

LATE = ROOT / "data/late-boundary.wav"


def said_by(text, speakers):
    pairs = zip(text.split(), speakers, strict=True)
    return [Word(word, speaker=name.strip() or None) for word, name in pairs]


def probabilities(result):
    return [(word.boundary, word.accent) for word in result.words]


@pytest.mark.parametrize("stage", ["score", "parse"])
def test_no_clause_spans_two_speakers(pipeline, stage):
    """Without the speakers this is one clause. The third word has none, and takes the second's."""
    words = said_by("we can meet on monday morning", "AA BBB")
    (result,) = pipeline.parse_all(words=words, stage=stage)
    row = result.to_dict()
    assert [word["speaker"] for word in row["words"]] == list("AAABBB")
    assert [(part["span"], part["speaker"]) for part in row["segments"]] == [
        ([0, 3], "A"),
        ([3, 6], "B"),
    ]
    assert result.words[2].punctuation in (".", "?")


def test_a_backchannel_does_not_end_the_others_sentence(pipeline):
    result = pipeline.score(words=said_by("i would like to mm-hmm meet on monday", "AAAABAAA"))
    assert [segment.span for segment in result.segments] == [(0, 4), (4, 5), (5, 8)]
    assert result.segments[0].mood == "continuation"


def test_the_speaker_of_a_turn_is_on_its_words_and_segments(pipeline, write):
    lattice = write("a.slf", "I=0\nI=1\nJ=0 S=0 E=1 W=yes a=-1\nJ=1 S=0 E=1 W=yet a=-9")
    result = pipeline.parse(lattice=lattice, speaker="ann")
    assert (result.words[0].speaker, result.segments[0].speaker) == ("ann", "ann")
    assert "speaker" not in json.dumps(pipeline.parse(lattice=lattice).to_dict())


def test_words_past_the_end_get_a_warning_and_are_scored_without_audio(pipeline, spoken, caplog):
    _, words = spoken
    later = [replace(word, start=word.start + 9, end=word.end + 9) for word in words]
    result, unheard = (pipeline.score(audio, words=words + later) for audio in (LATE, None))
    assert "late-boundary.wav: 'we' ends at 9." in caplog.text
    assert probabilities(result)[10:] == probabilities(unheard)[10:]
    assert probabilities(result)[:10] != probabilities(unheard)[:10]


def test_a_channel_is_chosen_by_the_option_or_by_a_ctm(pipeline, spoken, write, tmp_path):
    samples, words = spoken
    noise = np.random.default_rng(0).normal(0, 0.1, len(samples))
    soundfile.write(call := tmp_path / "call.wav", np.column_stack([noise, samples]), RATE)
    lines = (f"call B {word.start} {word.end - word.start:.2f} {word.word}\n" for word in words)
    ctm = write("call.ctm", "".join(lines))
    alone = probabilities(pipeline.score(LATE, words=ctm))
    assert probabilities(pipeline.score(call, words=ctm)) == alone
    assert probabilities(prosparse.score(call, words=words, channel="right")) == alone
    assert probabilities(pipeline.score(call, words=words)) != alone
    with pytest.raises(prosparse.InputError, match=r"call\.wav: there is no channel 3"):
        prosparse.score(call, words=words, channel=3)


def test_a_files_own_language_counts_unless_the_user_names_one(pipeline, write):
    def transcript(language, text):
        return write("a.json", json.dumps({"language": language, "segments": [{"text": text}]}))

    assert pipeline.score(words=transcript("german", " Ja, gut.")).language == "de"
    assert prosparse.score(words=transcript("de", " Ja, gut."), language="en").language == "en"


def test_a_language_with_no_model_keeps_its_given_marks(caplog):
    result = prosparse.parse(text="Oui, bien. Tu viens? Bon.", language="fr")
    assert "no model ships for 'fr'" in caplog.text
    assert result.status == "scored"
    assert [word.punctuation for word in result.words] == [",", ".", "", "?", "."]


def test_words_with_no_times_lie_within_their_segments_and_are_scored_as_text():
    engine, texts = Engine(Settings()), ["okay", "how", "about", "monday"]
    windows = [Window(1.0, 2.0), *[Window(5.0, 7.0)] * 3]
    placed = tuple(Word(text, window=window) for text, window in zip(texts, windows, strict=True))
    result, plain = (
        engine.run(Turn("a", words=words), "score").result
        for words in (placed, tuple(map(Word, texts)))
    )
    assert (result.words[0].start, result.words[0].end) == (1, 2)
    assert (result.words[1].start, result.words[3].end) == (5, 7)
    assert probabilities(result) == probabilities(plain)


def test_a_joined_compound_keeps_its_capital_its_mark_and_its_speaker():
    lexicon = Engine(Settings(prosody=False)).resources("de").parser.grammar.lexicon
    parts = [
        Word("termin", given_punctuation="", written="Termin", speaker="A"),
        Word("kalender", given_punctuation="?", written="Kalender", speaker="A"),
    ]
    arcs = join_compounds(Lattice.from_words(parts), lexicon).arcs
    assert [arc.token for arc in arcs if arc.word == "terminkalender"] == [
        Word("terminkalender", given_punctuation="?", written="Terminkalender", speaker="A")
    ]


def test_an_untimed_word_is_aligned_between_its_neighbours(pipeline, spoken):
    _, words = spoken
    result = pipeline.score(LATE, words=[*words[:2], Word("meet"), *words[3:]])
    assert [word.start for word in result.words] == pytest.approx(
        [word.start for word in words], abs=0.05
    )


@pytest.mark.parametrize("title", ["Dr.", "dr", "Mr.", "mrs"])
def test_no_mark_follows_a_title(pipeline, title):
    result = pipeline.parse(text=f"I spoke to {title} Jones about it.")
    assert [word.punctuation for word in result.words] == [*[""] * 6, "."]


def test_the_text_of_a_result_has_capitals(pipeline):
    assert pipeline.score(text="i talked to anna").text == "I talked to Anna."


def test_german_words_need_no_language(pipeline):
    text = "ich bin am montag leider nicht in berlin"
    assert pipeline.score(text=text).text == "Ich bin am Montag leider nicht in Berlin."


def test_a_warning_counts_the_words_that_the_recording_lacks(pipeline, caplog):
    said = "we can meet on monday i am out of town"
    pipeline.score(LATE, text=said)
    assert not caplog.text
    extra = "the committee will publish its final recommendations before winter"
    pipeline.score(LATE, text=f"{said} {extra}")
    assert '9 of the words were not found in the recording, from "the committee' in caplog.text
