"""A user's grammar on audio. PocketSphinx is real, and a stand-in gives Whisper's beam."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from builders import ROOT, read_rows, write_rows

import prosparse
from prosparse._engine import listening, whispers
from speechdata.recognition.grammar_recognizer import RestrictedRecognizer
from speechdata.recognition.second_opinion import PromptedWhisper

LATE = ROOT / "data/late-boundary.wav"
SAID = "we can meet on monday i am out of town"
GRAMMAR = """S[DAY=?d] -> 'we' 'can' 'meet' 'on' D[DAY=?d] 'i' 'am' 'out' 'of' 'town'
D[DAY=sunday] -> 'sunday'
"""
MONDAY = "D[DAY=monday] -> 'monday'"


class Network:
    """Any text outside its beam is most unlikely."""

    def __init__(self):
        self.beam = [(f" {SAID}.", -0.5)]

    def knows(self, language):
        return True

    def check_language(self, language):
        pass

    def tokens(self, text):
        return text.split()

    def encode(self, samples, window):
        return None

    def likeliest_texts(self, encoding, language, prompt, most_tokens):
        return self.beam

    def read(self, encoding, text, language, prompt):
        return [1e-3]


@pytest.fixture(scope="module", autouse=True)
def _each_lattice_once():
    """PocketSphinx takes seconds, so it hears a recording only once with each vocabulary."""
    lattices = {}

    def recognizer(vocabulary, sentences, language):
        def recognize(samples, weights):
            key = len(samples), *vocabulary
            if key not in lattices:
                real = RestrictedRecognizer(vocabulary, sentences, language)
                lattices[key] = real.recognize(samples, weights)
            return lattices[key]

        return SimpleNamespace(recognize=recognize)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(listening, "RestrictedRecognizer", recognizer)
        yield


@pytest.fixture
def network(monkeypatch):
    network = Network()
    monkeypatch.setattr(whispers, "Whisper", lambda *_: SimpleNamespace(model=network))
    monkeypatch.setattr(whispers, "_fetch_default", str)
    monkeypatch.setattr(whispers, "_fetch", str)
    return network


@pytest.fixture
def parse(write):
    def parse(rules, audio=LATE, **options):
        return prosparse.parse(audio, grammar=write("g.fcfg", rules), prosody=False, **options)

    return parse


def text_of(result):
    return " ".join(word.word for word in result.words)


def test_a_sentence_that_both_recognisers_hear_is_accepted_with_its_times(network, parse, spoken):
    result = parse(GRAMMAR + MONDAY)
    assert (result.status, result.slots) == ("parsed", {"DAY": "monday"})
    assert result.recognizer == "openai/whisper-base"
    assert result.to_dict()["confidence"] > 0.95
    assert result.words[4].start == pytest.approx(spoken[1][4].start, abs=0.05)


def test_a_near_miss_that_fools_pocketsphinx_is_rejected_and_told_as_it_was_said(network, parse):
    fooled = parse(GRAMMAR, recognizer="sphinx")
    assert (fooled.status, fooled.slots) == ("parsed", {"DAY": "sunday"})
    result = parse(GRAMMAR)
    assert (result.status, result.slots, text_of(result)) == ("partial", {}, SAID)
    assert 0 < result.confidence < 0.6
    assert parse(GRAMMAR, min_confidence=0).slots == {"DAY": "sunday"}


def test_the_grammar_mends_a_slip_of_whispers(network, parse):
    network.beam = [(SAID.replace("town", "towns"), -0.5), (SAID, -1.5)]
    assert text_of(parse(GRAMMAR + MONDAY)) == SAID


def test_the_n_best_are_the_sentences_that_are_likely_enough(network, parse):
    network.beam = [(SAID, -0.5), (SAID.replace("monday", "sunday"), -1.0)]
    analyses = parse(GRAMMAR + MONDAY, nbest=3, min_confidence=0.5, exhaustive=True).analyses
    assert ["monday" in analysis.tree for analysis in analyses] == [True, False]


@pytest.mark.parametrize("recognizer", ["whisper", "sphinx"])
def test_a_rejected_sentence_of_the_grammar_keeps_its_words_but_no_meaning(
    recognizer, network, parse
):
    result = parse(GRAMMAR + MONDAY, recognizer=recognizer, min_confidence=1, nbest=1)
    assert (result.status, result.readings, result.slots, result.analyses) == ("partial", 0, {}, ())
    assert (text_of(result), result.confidence > 0.5) == (SAID, True)


def test_whisper_is_not_asked_about_noise(network, parse, tmp_path):
    soundfile.write(tmp_path / "n.wav", np.random.default_rng(0).normal(0, 0.05, 16000), 16000)
    result = parse(GRAMMAR + MONDAY, tmp_path / "n.wav")
    assert (result.words, result.confidence) == ((), 0)


def test_with_no_whisper_there_is_still_a_confidence(parse, caplog):
    result = parse(GRAMMAR + MONDAY)
    assert (result.status, result.recognizer) == ("parsed", "sphinx")
    assert result.confidence > parse(GRAMMAR).confidence
    assert "PocketSphinx alone listens" in caplog.text


def test_a_batch_and_the_command_reject_too(network, write, tmp_path, run):
    grammar, out = write("g.fcfg", GRAMMAR), tmp_path / "out.jsonl"
    manifest = write_rows(tmp_path / "in.jsonl", [{"id": "a", "audio": str(LATE)}])
    prosparse.batch(manifest, out, grammar=grammar, prosody=False)
    (row,) = read_rows(out)
    command = "parse", LATE, "--grammar", grammar, "--no-prosody", "--format", "json"
    accepted = json.loads(run(*command, "--min-confidence", 0)[1])
    assert (row["status"], accepted["status"]) == ("partial", "parsed")
    assert row["confidence"] == accepted["confidence"]
    assert "not accepted by the grammar" in run(*command)[2]
    assert "from 0 to 1" in run(*command, "--min-confidence", 80)[2]


def test_given_words_have_no_confidence(write):
    result = prosparse.parse(text=SAID, grammar=write("g.fcfg", GRAMMAR + MONDAY), prosody=False)
    assert (result.status, result.confidence) == ("parsed", None)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (" Dial 21.", "dial twenty one"),
        (" dial too", "dial two"),
        (" call anna", "call Anna"),
        (" dial one. dial one. dial", "dial one"),
        (" one. one.", "one one"),
        (" dial nine. call Anna.", "dial nine call Anna"),
    ],
)
def test_whispers_text_is_put_in_the_grammars_terms(text, words):
    vocabulary = ["dial", "call", "Anna", "twenty", "one", "two"]
    whisper = PromptedWhisper(Network(), vocabulary, [], "en", {("one", "one")}.__contains__)
    assert whisper.guess(text, 0.0).words == tuple(words.split())
