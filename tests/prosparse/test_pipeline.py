"""The shipped models on synthetic speech, through the Python API."""

import numpy as np
import pytest
import soundfile
import soxr
from builders import RATE, ROOT, speak, with_tune

import prosparse
from speechdata.audio import decoding
from training.corpora.recordings import through_telephone, with_noise

EARLY, LATE = ROOT / "data/early-boundary.wav", ROOT / "data/late-boundary.wav"
TEXT = "we can meet on monday i am out of town"


def spans(result):
    return [segment.span for segment in result.segments]


@pytest.mark.parametrize("text", [None, TEXT], ids=["recognised", "aligned"])
def test_two_phrasings_of_the_same_words_give_two_parses(pipeline, text):
    early, late = pipeline.parse(EARLY, text=text), pipeline.parse(LATE, text=text)
    assert early.status == late.status == "parsed"
    assert [word.word for word in early.words] == [word.word for word in late.words] == TEXT.split()
    assert (spans(early), spans(late)) == ([(0, 3), (3, 10)], [(0, 5), (5, 10)])


@pytest.mark.parametrize(
    ("name", "rate", "channels"),
    [
        ("a.flac", 44_100, [1, 1]),
        ("a.mp3", 22_050, [1]),
        ("a.wav", 8000, [0.02]),
        ("a.wav", 48_000, [1, -1]),
        ("a.ogg", RATE, [0, 0, 1]),
    ],
)
def test_any_format_rate_and_channel_count(pipeline, tmp_path, name, rate, channels):
    samples = soxr.resample(decoding.load(EARLY), RATE, rate)
    soundfile.write(tmp_path / name, np.outer(samples, channels), rate)
    assert spans(pipeline.parse(tmp_path / name, text=TEXT)) == [(0, 3), (3, 10)]


def test_noise_and_a_telephone_leave_the_boundary(pipeline, tmp_path):
    words = [
        {"word": one.word, "start": one.start, "end": one.end}
        for one in pipeline.score(EARLY, text=TEXT).words
    ]
    soundfile.write(
        tmp_path / "a.wav",
        through_telephone(with_noise(decoding.load(EARLY), 15, np.random.default_rng(0))),
        RATE,
    )
    assert spans(pipeline.parse(tmp_path / "a.wav", words=words)) == [(0, 3), (3, 10)]
    assert spans(pipeline.score(tmp_path / "a.wav", words=words)) == [(0, 3), (3, 10)]


@pytest.mark.parametrize(
    "samples",
    [np.zeros(RATE), np.full(320, 0.1), np.ones(1)],
    ids=["silence", "20 ms", "one sample"],
)
def test_no_speech(pipeline, tmp_path, samples):
    soundfile.write(tmp_path / "a.wav", samples, RATE)
    result = pipeline.parse(tmp_path / "a.wav")
    assert (result.status, result.words, result.segments) == ("partial", (), ())
    assert prosparse.score(tmp_path / "a.wav", word_free=True).junctures == ()


def test_words_that_no_dictionary_has_are_aligned(pipeline, tmp_path):
    path = speak("Zorblatt owes me 25 frobnicators.", tmp_path / "a.wav")
    words = pipeline.score(path, text="Zorblatt owes me 25 frobnicators").words
    lengths = [word.end - word.start for word in words]
    assert [word.word for word in words] == ["Zorblatt", "owes", "me", "25", "frobnicators"]
    assert min(lengths[0], lengths[3], lengths[4]) > 0.4 > max(lengths[1:3])


def test_a_transcript_that_does_not_fit_is_used_alone(pipeline, caplog):
    result = pipeline.parse(EARLY, text="that is fine " * 40)
    assert len(result.words) == 120
    assert "do not fit the recording" in caplog.text


def test_a_lattice_without_audio_where_the_grammar_overrules_the_recogniser(write):
    lattice = write(
        "a.slf",
        "I=0\nI=1\nI=2\nJ=0 S=0 E=1 W=cats a=-1\n"
        "J=1 S=1 E=2 W=sleeps a=-10\nJ=2 S=1 E=2 W=sleep a=-60\n",
    )
    grammar = write("g.cfg", "S -> 'cats' 'sleep'")
    assert prosparse.score(lattice=lattice).words[1].word == "sleeps"
    assert prosparse.parse(lattice=lattice, grammar=grammar).segments[0].tree == "(S cats sleep)"


def test_text_alone_and_the_keys_of_a_row(pipeline):
    row = pipeline.parse(text="okay how about monday").to_dict()
    assert " ".join(row) == "id status readings seconds steps words segments mrs"
    assert list(row["words"][0]) == [
        "word",
        "start",
        "end",
        "boundary",
        "accent",
        "focus",
        "punctuation",
        "reparandum",
        "written",
    ]
    assert list(row["segments"][0])[:5] == ["span", "mood", "act", "tree", "mrs"]
    assert (row["words"][-1]["punctuation"], row["segments"][-1]["mood"]) == ("?", "question")


def test_a_result_does_not_depend_on_the_turn_before(pipeline):
    first = prosparse.parse(LATE)
    pipeline.parse(EARLY)
    again = pipeline.parse(LATE)
    assert (first.words, first.segments, first.readings) == (
        again.words,
        again.segments,
        again.readings,
    )


@pytest.mark.parametrize(
    ("text", "voice"), [("you like cats", "en-US"), ("she knows the way", "en-GB")]
)
def test_mood_and_focus_are_heard(pipeline, tmp_path, text, voice):
    path = speak(text + ".", tmp_path / "a.wav", voice=voice)
    samples = decoding.load(path)
    words = pipeline.score(path, text=text).words

    def heard(index, peak, after):
        word = words[index]
        middle = word.start + min(0.15, 0.4 * (word.end - word.start))
        soundfile.write(
            path,
            with_tune(samples, [(0, 0), (word.start, 0), (middle, peak), (middle + 0.15, after)]),
            RATE,
        )
        result = pipeline.parse(path, text=text)
        return result.words[-1].punctuation, int(np.argmax([one.focus for one in result.words]))

    last = len(words) - 1
    assert heard(last, 4, -4) == (".", last)
    assert heard(last, -2, 8) == ("?", last)
    assert heard(1, 7, -4) == (".", 1)


@pytest.mark.parametrize("detector", ["both", "mlp", "syllable-mlp", "syllable-gaussian"])
@pytest.mark.parametrize(("path", "last_word"), [(EARLY, "meet"), (LATE, "monday")])
def test_each_acoustic_detector_ranks_the_true_boundary_first(detector, path, last_word):
    words = prosparse.score(path, text=TEXT, detector=detector).words
    assert max(words[:-1], key=lambda word: word.boundary).word == last_word


def test_a_rise_is_a_question_though_the_recogniser_wrote_a_full_stop(pipeline, tmp_path):
    path = speak("you like cats.", tmp_path / "a.wav")
    samples = decoding.load(path)
    timed = pipeline.score(path, text="you like cats").words
    words = [
        {"word": word.word, "start": word.start, "end": word.end, "given_punctuation": mark}
        for word, mark in zip(timed, ["", "", "."], strict=True)
    ]
    start = timed[-1].start
    for peak, after, mark in ((4, -4, "."), (-2, 8, "?")):
        tune = [(0, 0), (start, 0), (start + 0.15, peak), (start + 0.3, after)]
        soundfile.write(path, with_tune(samples, tune), RATE)
        assert pipeline.score(path, words=words).words[-1].punctuation == mark
        assert pipeline.parse(path, words=words).words[-1].punctuation == mark


def test_a_question_by_its_words_may_fall(pipeline, tmp_path):
    path = speak("where do you live.", tmp_path / "a.wav")
    assert pipeline.score(path, text="where do you live").words[-1].punctuation == "?"


def test_a_time_of_day_stays_in_its_sentence(pipeline):
    result = pipeline.parse(text="i have a meeting from ten a m to five p m on monday")
    assert result.text == "I have a meeting from ten a m to five p m on Monday."
    assert result.status == "parsed"


def test_the_demo_prints_proper_sentences(run):
    status, text, _ = run("demo")
    assert not status
    for sentence in (
        "We can meet.",
        "On Monday",
        "We can meet on Monday.",
        "  I am out of town.",
    ):
        assert sentence in text


@pytest.mark.parametrize(
    ("language", "sentence"),
    [
        ("en", "Last year our CEO moved from London to Chicago."),
        ("de", "Ich glaube, dass die Regierung in Berlin einen Fehler gemacht hat."),
    ],
)
def test_names_acronyms_and_german_nouns_get_capitals(language, sentence):
    plain = sentence.lower().replace(",", "").rstrip(".")
    words = prosparse.score(text=plain, language=language).words
    assert [word.word for word in words] == plain.split()
    assert [word.written for word in words] == sentence.replace(",", "").rstrip(".").split()


def test_audio_alone_in_a_language_with_no_recogniser(tmp_path):
    path = speak("Nous pouvons venir. Lundi je suis en ville.", tmp_path / "a.wav", voice="fr-FR")
    result = prosparse.score(path, language="fr")
    longest = max(result.junctures, key=lambda one: one.end - one.start)
    assert longest == max(result.junctures, key=lambda one: one.boundary)
    with pytest.raises(prosparse.InputError, match="knows no 'fr'"):
        prosparse.parse(path, language="fr", recognizer="sphinx")


def test_german_from_a_transcript(tmp_path):
    text = "ja zur not geht's auch am samstag"
    said = ("Ja zur Not. Geht's auch am Samstag?", "Ja zur Not geht's auch am Samstag.")
    two, one = (
        prosparse.parse(speak(one, tmp_path / "a.wav", voice="de-DE"), text=text, language="de")
        for one in said
    )
    assert 3 in [segment.span[1] for segment in two.segments]
    assert 3 not in [segment.span[1] for segment in one.segments]


def test_a_german_date_stays_in_its_sentence(german):
    result = german.score(text="wir kommen am 14 juni nach berlin")
    assert result.clauses == ["wir kommen am 14 juni nach berlin."]
