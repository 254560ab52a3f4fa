"""The choice of a recogniser. A stand-in takes Whisper's place, and says what it is told to."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
from builders import ROOT, read_rows, write_rows

import prosparse
from prosparse._engine import whispers
from speechdata.hub import OfflineError
from speechdata.recognition import whisper_files
from speechdata.recognition.whisper import Transcript

LATE = ROOT / "data/late-boundary.wav"
BASE, SMALL = "openai/whisper-base", "openai/whisper-small"


@pytest.fixture
def hub(monkeypatch, spoken, _no_default_whisper):
    """`models` are those that can be had, and `language` is what they detect."""
    hub = SimpleNamespace(models={BASE, SMALL}, language="en", asked=[])
    marks = {"can": ",", "monday": "?", "town": "."}
    words = tuple(
        replace(word, given_punctuation=marks.get(word.word, ""), written=word.word.title())
        for word in spoken[1]
    )

    class StandIn:
        def __init__(self, name, device):
            self.name = name

        def detect_language(self, samples):
            return hub.language

        def transcribe(self, samples, language, report):
            return Transcript(words if language else (), language)

    def prepare(name):
        hub.asked.append(name)
        if name not in hub.models:
            raise OfflineError("it cannot be fetched", name)

    monkeypatch.setattr(whispers, "Whisper", StandIn)
    monkeypatch.setattr(whispers, "_fetch_default", _no_default_whisper)
    monkeypatch.setattr(whisper_files, "prepare", prepare)
    monkeypatch.setattr(whisper_files, "is_cached", lambda name: name in hub.models)
    return hub


@pytest.mark.parametrize(
    ("detected", "options", "expected"),
    [
        ("en", {}, (BASE, "en")),
        ("de", {}, (SMALL, "de")),
        ("de", {"whisper_model": "base"}, (BASE, "de")),
        ("de", {"language": "English"}, (BASE, "en")),
        ("en", {"model": "de"}, (SMALL, "de")),
        (None, {}, (BASE, "en")),
    ],
)
def test_the_row_names_the_model_and_the_language(hub, detected, options, expected):
    hub.language = detected
    row = prosparse.score(LATE, prosody=False, **options).to_dict()
    assert (row["recognizer"], row["language"]) == expected


def test_with_no_whisper_english_falls_back_and_says_so_once(hub, caplog):
    hub.models.clear()
    pipeline = prosparse.Pipeline(prosody=False)
    assert [pipeline.score(LATE).recognizer for _ in range(2)] == ["sphinx"] * 2
    (line,) = caplog.messages
    assert line.startswith(f"{BASE}: it cannot be fetched; PocketSphinx is used")
    assert hub.asked == [BASE]


@pytest.mark.parametrize("options", [{"recognizer": "whisper"}, {"language": "de"}])
def test_nothing_stands_in_for_a_whisper_that_is_asked_for_or_needed(hub, options):
    hub.models.clear()
    with pytest.raises(prosparse.ModelError, match="cannot be fetched"):
        prosparse.parse(LATE, **options)


def test_german_makes_do_with_the_smaller_model_if_only_that_is_cached(hub, caplog):
    hub.models = {BASE}
    assert prosparse.score(LATE, language="de", prosody=False).recognizer == BASE
    assert f"{BASE} is used instead" in caplog.text


def test_a_users_grammar_is_heard_by_pocketsphinx_alone_if_that_is_asked_for(hub, write):
    grammar = write("g.cfg", "S -> 'we' 'can' 'meet' 'on' 'monday' 'i' 'am' 'out' 'of' 'town'")
    result = prosparse.parse(LATE, grammar=grammar, prosody=False, recognizer="sphinx")
    assert (result.status, result.recognizer, hub.asked) == ("parsed", "sphinx", [])


def test_a_language_with_no_model_keeps_the_marks_and_gets_the_word_free_detectors(hub):
    hub.language = "fr"
    result = prosparse.parse(LATE)
    assert (result.status, result.language) == ("scored", "fr")
    assert result.clauses == ["we can, meet on monday?", "i am out of town."]
    assert [word.written for word in result.words[:3]] == ["We", "Can", "Meet"]
    assert result.junctures == prosparse.score(LATE, word_free=True).junctures != ()


def test_a_batch_never_mixes_two_recognisers(hub, tmp_path):
    turns = [{"id": code, "audio": str(LATE), "language": code} for code in ("en", "de")]
    manifest, out = write_rows(tmp_path / "in.jsonl", turns), tmp_path / "out.jsonl"
    prosparse.batch(manifest, out, stage="score", prosody=False)
    assert [row["recognizer"] for row in read_rows(out)] == [SMALL, SMALL]
    out.write_text(first := out.read_text().splitlines(keepends=True)[0])
    hub.models.clear()
    with pytest.raises(prosparse.InputError, match=f"--recognizer whisper --whisper-model {SMALL}"):
        prosparse.batch(manifest, out, stage="score", prosody=False)
    assert out.read_text() == first


def test_a_batch_that_the_last_release_began_with_pocketsphinx_is_left_whole(hub, tmp_path):
    release, out = ROOT / "tests/releases/d9fa72a", tmp_path / "recognised.jsonl"
    for path in (out, Path(f"{out}.settings")):
        path.write_bytes((release / "batches" / path.name).read_bytes())
    with pytest.raises(prosparse.InputError, match="go on with --recognizer sphinx"):
        prosparse.batch(release / "audio.jsonl", out, stage="score", model=release / "model")
    assert out.read_bytes() == (release / "batches" / out.name).read_bytes()


def test_a_batch_of_words_fetches_nothing(hub, tmp_path):
    manifest = write_rows(tmp_path / "in.jsonl", [{"id": 1, "text": "yes"}])
    prosparse.batch(manifest, tmp_path / "out.jsonl", stage="score", prosody=False)
    assert hub.asked == []


@pytest.mark.parametrize(("long", "loads"), [(600, 1), (1, 2)])
def test_a_long_recording_frees_the_model(hub, monkeypatch, long, loads):
    names, stand_in = [], whispers.Whisper
    monkeypatch.setattr(whispers, "_LONG", long)
    monkeypatch.setattr(whispers, "Whisper", lambda *args: names.append(args) or stand_in(*args))
    pipeline = prosparse.Pipeline(prosody=False)
    assert pipeline.score(LATE).words == pipeline.score(LATE).words
    assert len(names) == loads
