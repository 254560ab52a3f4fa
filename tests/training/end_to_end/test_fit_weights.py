import math
from dataclasses import astuple
from random import Random

import pytest
from builders import write_rows

import prosparse
from prosody import storage
from prosparse._engine.resources import find_model
from speechdata.weights import Weights
from training.corpora.corpus import stream_corpus
from training.end_to_end.parameters import Parameters


def test_it_learns_to_trust_the_better_source_and_resumes(tmp_path, write):
    """The acoustic scores prefer the wrong word, and the language scores softly the right.

    The detectors see each turn with opposite boundaries too, and so learn nothing. Only a rule can
    learn that a clause has two words.
    """
    random = Random(0)
    rows = []
    for number in range(80):
        spoken = random.choices("ab", k=4)
        lines = [f"I={node} t={node / 4}" for node in range(5)]
        for place, right in enumerate(spoken):
            for word in "ab":
                acoustic, language = (-1 - random.random(), -0.5) if word == right else (-0.5, -1)
                lines.append(
                    f"J={len(lines)} S={place} E={place + 1} W={word} a={acoustic} l={language}"
                )
        write(f"{number}.slf", "\n".join(lines))
        words = [
            {"word": word, "start": i / 4, "end": (i + 1) / 4, "boundary": "M3" if i % 2 else "M0"}
            for i, word in enumerate(spoken)
        ]
        rows.append({"id": number, "lattice": f"{number}.slf", "words": words})
    corpus = write_rows(tmp_path / "c.jsonl", rows)
    grammar = write("g.gram", "T -> S PSCB (T_1)\nS -> W W_1 {0.5} | W {0.5}\nW : a b")
    opposite = {"M0": "M3", "M3": "M0"}
    for row in rows[:]:
        words = [{**word, "boundary": opposite[word["boundary"]]} for word in row["words"]]
        rows.append({"id": f"opposite {row['id']}", "words": words})
    unpredictable = write_rows(tmp_path / "both.jsonl", rows)
    before = prosparse.train(
        unpredictable, tmp_path / "before", dev=unpredictable, epochs=2, encoder=False
    )
    options = {
        "base": before,
        "keep_detectors": True,
        "end_to_end": 80,
        "grammar": grammar,
        "epochs": 4,
    }
    after = prosparse.train(corpus, tmp_path / "after", **options)
    rates = [
        prosparse.evaluate(corpus, input="audio", model=model, grammar=grammar)["figures"]["wer"]
        for model in (before, after)
    ]
    assert rates[0] > 0.5
    assert rates[1] == 0
    assert storage.load(after).rule_changes.changes["S -> W W_1"] > 0

    def interrupt(stage, done, total, note):
        if (stage, done) == ("end to end", 2):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        prosparse.train(corpus, tmp_path / "again", progress=interrupt, **options)
    again = prosparse.train(corpus, tmp_path / "again", **options)
    assert (again / "model.json").read_text() == (after / "model.json").read_text()


def test_the_ngram_weight_is_learnt_for_the_best_path_and_the_cues_for_the_parser(tmp_path, write):
    """In half of the turns only the grammar can tell the right word, in half only the n-gram."""
    rows = []
    for number in range(30):
        if number % 2:
            spoken, wrong, scores = ["knights", "draw", "swords"], "the", ("a=-1 l=-1", "a=0 l=-1")
        else:
            spoken, wrong, scores = ["kings", "wear", "robes"], "ropes", ("a=-1 l=0", "a=0 l=-1")
        lines = [f"I={node} t={node / 4}" for node in range(4)]
        lines += [f"J={i} S={i} E={i + 1} W={spoken[i]} a=0 l=-1" for i in range(2)]
        lines += [f"J=2 S=2 E=3 W={spoken[2]} {scores[0]}", f"J=3 S=2 E=3 W={wrong} {scores[1]}"]
        write(f"{number}.slf", "\n".join(lines))
        words = [{"word": word} for word in spoken]
        rows.append({"id": number, "lattice": f"{number}.slf", "words": words})
    corpus = write_rows(tmp_path / "c.jsonl", rows)
    dev = write_rows(tmp_path / "dev.jsonl", rows[:2])
    options = {"base": "en", "keep_detectors": True, "tagger": False, "end_to_end": 30}
    model = prosparse.train(corpus, tmp_path / "model", dev=dev, epochs=1, **options)
    pipeline = prosparse.Pipeline(model=model)
    lattices = [tmp_path / "0.slf", tmp_path / "1.slf"]
    assert [pipeline.score(lattice=one).words[-1].word for one in lattices] == ["robes", "the"]
    assert [pipeline.parse(lattice=one).words[-1].word for one in lattices] == ["robes", "swords"]
    # These turns are outside the domain of the grammar, so what the base knows of that must stay.
    base, tuned = (storage.load(folder).rule_changes for folder in (find_model("en"), model))
    assert tuned.changes["clause: words, head"] == base.changes["clause: words, head"]


def test_no_step_of_the_line_search_makes_a_weight_infinite():
    parameters = Parameters(Weights(), [])
    parameters.weight_moves.data += 1.0
    assert all(map(math.isfinite, astuple(parameters.weights())))


def test_a_missing_lattice_is_reported_and_can_be_skipped(tmp_path, write):
    write("there.slf", "I=0\nI=1\nJ=0 S=0 E=1 W=yes")
    words = [{"word": "yes"}]
    rows = [{"id": name, "lattice": f"{name}.slf", "words": words} for name in ("there", "gone")]
    corpus = write_rows(tmp_path / "c.jsonl", rows)
    (problem,) = prosparse.describe_corpus(corpus)["problems"]
    assert (problem["effect"], problem["line"]) == ("error", 2)
    assert "gone.slf" in problem["cause"]
    assert [turn.id for turn in stream_corpus(corpus, skip_bad=True)] == ["there"]


def test_naming_the_default_model_changes_no_word(write):
    lattice = write("a.slf", "I=0\nI=1\nJ=0 S=0 E=1 W=yes a=-1 l=-1\nJ=1 S=0 E=1 W=yet a=0 l=-2.05")
    for options in ({}, {"model": "en"}):
        assert prosparse.score(lattice=lattice, **options).words[0].word == "yes"
