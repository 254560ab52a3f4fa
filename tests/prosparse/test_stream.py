"""Streams and swallowed pauses, on synthetic speech."""

import json
import subprocess
import sys
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from builders import RATE, ROOT, repeated, syllables

import prosparse
from prosody.acoustics import contours
from prosody.acoustics.streaming_contours import StreamingContours
from prosody.scores import Scores
from prosody.scoring import Scorer
from prosparse._cli import stream_output
from prosparse._cli.stream_input import run_stream
from prosparse._engine.engine import Engine
from speechdata.audio import decoding
from speechdata.turn import Word

PATH, TEXT = ROOT / "data/late-boundary.wav", "we can meet on monday i am out of town"


def test_clauses_come_out_soon_after_their_ends(spoken):
    samples, words = repeated(spoken, 4)
    stream, found, heard = prosparse.Stream(), [], 0
    for word in words:
        stream.add_audio(samples[heard : (heard := round(word.end * RATE))])
        for clause in stream.add_words([word]):
            assert word.end - clause.words[-1].end < 1.5
            found.append(clause)
    assert stream.provisional().words[-1].word == "town"
    found += stream.finish()
    assert [word.word for one in found for word in one.words] == TEXT.split() * 4
    assert [one.words[-1].word for one in found] == ["monday", "town"] * 4
    assert all(one.status == "parsed" for one in found)
    assert stream.provisional().words == ()


def test_silence_settles_a_clause_with_no_further_word(spoken):
    samples, words = spoken
    stream = prosparse.Stream(stage="score")
    found = stream.add_audio(samples[: round(words[-1].end * RATE)]) + stream.add_words(words)
    found += stream.add_audio(np.zeros(int(1.3 * RATE), np.int16))
    assert found[-1].words[-1].word == "town"


def test_only_a_clause_that_starts_a_sentence_gets_a_capital(monkeypatch):
    def known_scores(scorer, path):
        comma, stop = ([float(arc.word == word) for arc in path] for word in ("monday", "meet"))
        return Scores(boundary=list(map(max, comma, stop)), comma=comma, stop=stop)

    monkeypatch.setattr(Scorer, "score_chain", known_scores)
    text = "if you are free on monday we can meet then we will see what happens"
    pauses = {"monday": 0.3, "meet": 1.0}
    stream, found, time = prosparse.Stream(stage="score"), [], 0.0
    for word in text.split():
        found += stream.add_words([Word(word, time, time + 0.25)])
        time += 0.25 + pauses.get(word, 0)
    found += stream.finish()
    assert [(clause.words[0].written, clause.words[-1].punctuation) for clause in found] == [
        ("If", ","),
        ("we", "."),
        ("Then", "."),
    ]


def test_a_long_stream_reads_a_long_context_only_where_a_boundary_may_be(monkeypatch):
    lengths = []

    def known_scores(scorer, path):
        lengths.append(len(path))
        return Scores(boundary=[float(arc.word == "end") for arc in path])

    monkeypatch.setattr(Scorer, "score_chain", known_scores)
    stream = prosparse.Stream(stage="score")
    texts = [*["word"] * 19, "end"] * 30
    found = stream.add_words(Word(text, i / 4, (i + 1) / 4) for i, text in enumerate(texts))
    assert [len(clause.words) for clause in found + stream.finish()] == [20] * 30
    assert max(lengths) == 100 + 20 + 3
    assert sum(length > 40 for length in lengths) <= 30


@pytest.mark.parametrize(
    ("boundary", "stop", "words_ahead"), [(0.95, 0.9, 1), (0.95, 0.5, 3), (0.35, 0.2, 4)]
)
def test_a_doubtful_boundary_waits_for_more_speech(monkeypatch, boundary, stop, words_ahead):
    def known_scores(scorer, path):
        ends = np.array([arc.word == "end" for arc in path])
        values = (list(ends * value) for value in (boundary, boundary - stop, stop))
        return Scores(**dict(zip(("boundary", "comma", "stop"), values, strict=True)))

    monkeypatch.setattr(Scorer, "score_chain", known_scores)
    stream = prosparse.Stream(stage="score")
    for _ in range(2):
        assert stream.add_words([Word("the", 0, 0.25), Word("end", 0.25, 0.5)]) == []
        later = (stream.add_words([Word("word", 2 + i / 4, 2.25 + i / 4)]) for i in range(9))
        assert next(count for count, found in enumerate(later, 1) if found) == words_ahead
        stream.reset()


def test_whispers_open_words_settle_the_clause_before_them(monkeypatch):
    words = [Word(text, i / 4, (i + 1) / 4) for i, text in enumerate(TEXT.split())]
    whisper = SimpleNamespace(name="stand-in", add=lambda _: words[:5], unsettled=words[5:])
    monkeypatch.setattr(Engine, "live_recognizer", lambda _: whisper)
    monkeypatch.setattr(
        Scorer,
        "score_chain",
        lambda _, path: Scores(boundary=[float(arc.word in ("monday", "out")) for arc in path]),
    )
    stream = prosparse.Stream(stage="score", recognize=True)
    (clause,) = stream.add_audio(np.zeros(3 * RATE, np.int16))
    assert [word.word for word in clause.words] == TEXT.split()[:5]
    assert stream.open_words == words[5:]


def test_rival_hypotheses():
    stream = prosparse.Stream(stage="score")
    rivals = [
        ("we", 0, 0.2, -1),
        ("can", 0.2, 0.5, -1),
        ("weekend", 0, 0.5, -30),
        ("meat", 0.5, 0.9, -1),
        ("meet", 0.5, 0.9, -1),
    ]
    found = stream.add_words(
        dict(zip(("word", "start", "end", "score"), one, strict=True)) for one in rivals
    )
    assert [word.word for one in found + stream.finish() for word in one.words] == [
        "we",
        "can",
        "meet",
    ]
    with pytest.raises(prosparse.InputError, match="before the word that came last"):
        stream.add_words([Word("x", 0, 0.1)])


def test_growing_contours_are_those_of_the_whole():
    samples = syllables([120, 150, 180, 140] * 5)
    growing = StreamingContours()
    for start in range(0, len(samples), 3333):
        growing.add(samples[start : start + 3333])
        growing.between(0, start / RATE)
    whole, (_, parts) = contours.compute(samples), growing.between(0, 4)
    assert parts.bands == pytest.approx(whole.bands, abs=1e-3)
    assert np.mean(abs(parts.f0 - whole.f0) < 3) > 0.9


def test_the_command_recognises_a_pipe():
    command = [sys.executable, "-m", "prosparse", "stream", "--provisional"]
    command += ["--recognizer", "sphinx"]
    done = subprocess.run(command, input=PATH.read_bytes(), capture_output=True, check=True)
    rows = [json.loads(line) for line in done.stdout.splitlines()]
    settled = [
        " ".join(one["word"] for one in row["words"]) for row in rows if "provisional" not in row
    ]
    assert settled[0] == "we can meet on monday" and settled[-1].endswith("out of town")
    assert len(rows) > len(settled)


def test_swallowed_pauses_come_back_and_true_times_are_kept(spoken, pipeline):
    _, words = spoken
    swallowed = [Word(a.word, a.start, b.start) for a, b in pairwise(words)] + words[-1:]
    mended = pipeline.score(PATH, words=swallowed).words
    assert (
        mended[4].end == pytest.approx(words[4].end, abs=0.08)
        and mended[5].start - mended[4].end > 0.3
    )
    assert [(one.start, one.end) for one in pipeline.score(PATH, words=words).words] == [
        (one.start, one.end) for one in words
    ]


def test_clipping(pipeline, tmp_path):
    soundfile.write(tmp_path / "a.wav", (decoding.load(PATH) * 6).clip(-1, 1), RATE)
    assert [one.span for one in pipeline.parse(tmp_path / "a.wav", text=TEXT).segments] == [
        (0, 5),
        (5, 10),
    ]


def test_a_stream_keeps_speakers_apart_even_among_rivals():
    stream = prosparse.Stream(stage="score")
    words = [
        {"word": word, "start": 0.3 * index, "end": 0.3 * index + 0.3, "score": -1, "speaker": name}
        for index, (word, name) in enumerate(zip(TEXT.split(), "AABBBBBBBB", strict=True))
    ]
    first, *others = stream.add_words(words) + stream.finish()
    assert [(word.word, word.speaker) for word in first.words] == [("we", "A"), ("can", "A")]
    assert {segment.speaker for clause in others for segment in clause.segments} == {"B"}


def test_a_bad_line_loses_none_of_the_words_before_it(write, capsys):
    good = '{"word": "we", "start": 0, "end": 0.2}\n{"word": "go", "start": 0.2, "end": 0.4}\n'
    path = write("words.jsonl", good + '{"word"\n')
    updates = run_stream(None, path, RATE, lambda rate: prosparse.Stream(stage="score"))
    with pytest.raises(prosparse.InputError, match=r"words\.jsonl:3"):
        stream_output.print_text(stream_output.finishing(updates))
    assert capsys.readouterr().out == "We go.\n"
