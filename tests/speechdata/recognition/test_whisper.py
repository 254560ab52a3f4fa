"""Transcription: its logic with a scripted network, and then the real one on synthetic speech."""

from itertools import pairwise

import numpy as np
import pytest
from builders import ROOT, speak

from speechdata.audio import decoding
from speechdata.audio.decoding import RATE
from speechdata.audio.pauses import Span
from speechdata.errors import InputError
from speechdata.recognition import voice_activity, whisper, whisper_files, word_times
from speechdata.recognition.whisper_model import Decoding, Encoding, Hypothesis, Reading
from speechdata.turn import Word

# Word k is " wk", from k / 2 seconds on. Every seventh has a comma.
COMMA, PERIOD = 1000, 1001


class ScriptedModel:
    """Hears the time in the samples. Like Whisper, it ends every window with a full stop."""

    def __init__(self, fault):
        self.fault = fault
        self.encoded = 0
        self.prompts = []

    def check_language(self, language):
        pass

    def languages(self, encoding):
        return {"de": 0.95, "en": 0.05}

    def text(self, tokens):
        return "".join({COMMA: ",", PERIOD: "."}.get(token, f" w{token}") for token in tokens)

    def encode(self, samples):
        self.encoded += 1
        return Encoding((float(samples[0]) - 0.5) * 1000, len(samples) / RATE)

    def decode(self, encoding, language, **options):
        start, length = encoding
        self.prompts.append(options["prompt"])
        words = range(int(np.ceil(2 * start - 0.01)), int(2 * (start + length) + 0.01))
        tokens = [token for word in words for token in [word, COMMA][: 1 + (word % 7 == 6)]]
        tokens = self.fault([*tokens, PERIOD], length, options)
        rival = [99 if token == 3 else token for token in tokens]
        return Decoding([Hypothesis(tokens, -0.1, len(tokens) > 200), Hypothesis(rival, -0.2)], 0.0)

    def reread(self, encoding, tokens, language):
        times, reached = [], 0.0
        for token in tokens:
            times.append(reached if token >= COMMA else max(reached, token / 2 - encoding.states))
            reached = reached if token >= COMMA else max(reached, (token + 1) / 2 - encoding.states)
        return Reading([*times, reached], None)


@pytest.fixture
def scripted(monkeypatch):
    def scripted(seconds, fault=lambda tokens, length, options: tokens):
        monkeypatch.setattr(whisper, "WhisperModel", lambda folder, device: ScriptedModel(fault))
        samples = (0.5 + np.arange(seconds * RATE) / RATE / 1000).astype(np.float32)
        return whisper.Whisper(), samples

    monkeypatch.setattr(whisper_files, "prepare", lambda model: None)
    monkeypatch.setattr(voice_activity, "find_speech", lambda audio: [Span(0, len(audio) / RATE)])
    monkeypatch.setattr(word_times, "refine", lambda samples, words, language: tuple(words))
    return scripted


def marked(words):
    return [word.word + word.given_punctuation for word in words]


def script(count):
    return [f"w{word}" + "," * (word % 7 == 6) for word in range(count - 1)] + [f"w{count - 1}."]


@pytest.mark.parametrize("seconds", [5, 30, 31, 57, 200])
def test_seams_lose_nothing_double_nothing_and_end_no_sentence(scripted, seconds):
    recognizer, samples = scripted(seconds)
    words = recognizer.transcribe(samples, "en").words
    assert marked(words) == script(2 * seconds)
    assert [word.start for word in words] == pytest.approx(np.arange(2 * seconds) / 2, abs=0.02)


def test_a_window_has_the_text_before_it_as_its_prompt(scripted):
    recognizer, samples = scripted(40)
    recognizer.transcribe(samples, "en")
    # The last comma before the first window's last second is that of word 55.
    assert recognizer.model.prompts == ["", " ".join(script(80)[:56])]


def test_detecting_the_language_costs_no_encoder_pass(scripted):
    recognizer, samples = scripted(40)
    assert recognizer.detect_language(samples) == "de"
    assert recognizer.transcribe(samples).language == "de" and recognizer.model.encoded == 2


def loop(tokens):
    return tokens[:10] + tokens[8:10] * 107


FAULTS = {
    "loop": lambda tokens, length, options: tokens if options.get("timestamps") else loop(tokens),
    "early end": lambda tokens, length, options: tokens[:20] if length > 20 else tokens,
    "skip": lambda tokens, length, options: tokens[:9] + tokens[30:] if length > 20 else tokens,
    "no marks": lambda tokens, length, options: [
        token for token in tokens if token < COMMA or options.get("prompt")
    ],
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_second_pass_mends_a_fault(scripted, fault):
    recognizer, samples = scripted(26, FAULTS[fault])
    assert marked(recognizer.transcribe(samples, "en").words) == script(52)


def test_a_loop_that_stays_is_cut_short_and_a_new_window_takes_the_rest(scripted):
    recognizer, samples = scripted(9, lambda tokens, length, options: loop(tokens))
    assert marked(recognizer.transcribe(samples, "en").words) == script(18)


def test_a_loop_with_more_words_than_the_audio_holds_does_not_hide_the_rest(scripted):
    recognizer, samples = scripted(
        9, lambda tokens, length, _: loop(tokens)[:60] if length > 8 else tokens
    )
    reread = recognizer.model.reread

    def smeared(encoding, tokens, language):
        """The loop's last words reach the end, so that no speech seems to be left over."""
        times = reread(encoding, tokens, language).times
        return Reading([*times[:-4], 6, 7, 8, 9] if len(tokens) == 60 else times, None)

    recognizer.model.reread = smeared
    assert marked(recognizer.transcribe(samples, "en").words) == script(18)


def test_marks_that_stay_away_are_unknown(scripted):
    recognizer, samples = scripted(26, FAULTS["no marks"])
    assert {word.given_punctuation for word in recognizer.transcribe(samples, "fr").words} == {None}


def test_the_beam_gives_alternatives(scripted):
    recognizer, samples = scripted(5)
    transcript = recognizer.transcribe(samples, "en")
    best, other = transcript.alternatives(2, 5)
    assert [word.word for word in other.words] == ["w2", "w99", "w4"] and other.score < best.score
    assert (other.words[1].start, other.words[1].end) == (1.5, 2.0)
    assert len(transcript.alternatives(4, 8)) == 1


def chords(seconds):
    time = np.arange(RATE // 2) / RATE
    notes = np.random.default_rng(0).choice([220, 262, 294, 330, 392, 440], (2 * seconds, 3))
    waves = np.sin(2 * np.pi * notes[..., None, None] * np.arange(1, 5)[:, None] * time)
    return (0.05 * waves.sum(axis=(1, 2)) * np.exp(-4 * time)).ravel().astype(np.float32)


NOT_SPEECH = {
    "nothing": np.zeros(0, np.float32),
    "a click": np.ones(3, np.float32),
    "silence": np.zeros(5 * RATE, np.float32),
    "noise": np.random.default_rng(0).normal(0, 0.05, 5 * RATE).astype(np.float32),
    "music": chords(12),
}


@pytest.mark.parametrize("kind", NOT_SPEECH)
def test_what_is_not_speech_never_reaches_the_model(monkeypatch, kind):
    monkeypatch.setattr(whisper_files, "prepare", lambda model: None)
    monkeypatch.setattr(whisper, "WhisperModel", lambda folder, device: ScriptedModel(None))
    recognizer = whisper.Whisper()
    assert recognizer.detect_language(NOT_SPEECH[kind]) is None
    assert recognizer.transcribe(NOT_SPEECH[kind], "en").words == ()


def test_speech_after_music_keeps_its_times(tiny, spoken):
    samples, aligned = spoken
    transcript = tiny.transcribe(np.concatenate([np.pad(chords(39), (0, RATE)), samples / 100]))
    assert transcript.language == "en"
    assert [word.word for word in transcript.words] == [word.word for word in aligned]
    assert transcript.words[4].written == "Monday" and transcript.words[4].given_punctuation
    for word, expected in zip(transcript.words[1:], aligned[1:], strict=True):
        assert word.start == pytest.approx(expected.start + 40, abs=0.06)


def test_the_model_writes_nothing_for_music_that_gets_through(tiny):
    music = chords(8)
    assert voice_activity.find_speech(music) and tiny.transcribe(music, "en").words == ()


def test_german_is_detected(tiny, tmp_path):
    path = speak("Wir treffen uns am Montag in der Stadt.", tmp_path / "a.wav", voice="de-DE")
    transcript = tiny.transcribe(decoding.load(path))
    assert transcript.language == "de" and "Montag" in [word.written for word in transcript.words]


def test_whispers_own_alignment_is_near_the_forced_one(tiny, spoken):
    samples, aligned = spoken
    words = tiny.align(samples, [Word(word.word) for word in aligned], "en")
    assert [word.end for word in words] == pytest.approx([word.end for word in aligned], abs=0.2)
    assert all(earlier.end <= later.start for earlier, later in pairwise(words))
    assert tiny.align(samples, [Word("word")] * 500, "en") is None


@pytest.mark.parametrize("language", ["xx", "translate"])
def test_an_unknown_language(tiny, language):
    with pytest.raises(InputError, match=f"knows no '{language}'"):
        tiny.transcribe(decoding.load(ROOT / "data/late-boundary.wav"), language)
