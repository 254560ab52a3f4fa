"""The weights of a recogniser's probabilities, on made-up speech whose odds are known."""

from types import SimpleNamespace

import numpy as np
import pytest

from prosody.text.text_model import TextModel
from speechdata.turn import MarkProbabilities, Word
from training.corpora.augmentation import Speech
from training.text import fit_fusion


def word(mark, told):
    return Word("so", labels={"punctuation": mark}, given_punctuation=",", mark_probabilities=told)


def test_an_overconfident_recogniser_is_calibrated(monkeypatch):
    def read(model, text, held_out):
        yield fit_fusion._Reading(held_out, "audio", even(held_out.speech.words), {})

    def even(words):
        return {"mark": np.full((len(words), 3), np.log(1 / 3))}

    # It is all but sure of a comma, or of none, and is right four times in five.
    comma, none = MarkProbabilities(0.01, 0.99, 0, 0, 0), MarkProbabilities(0.99, 0.01, 0, 0, 0)
    words = [*[word(",", comma), word("", none)] * 4, word("", comma), word(",", none)] * 100
    monkeypatch.setattr(fit_fusion, "_read", read)
    text, run = TextModel(None), SimpleNamespace(progress=lambda *_: None)
    speech = fit_fusion.HeldOut(Speech(tuple(words), contours=object()))
    fit_fusion.fit_fusion(run, SimpleNamespace(text=text), [speech])
    found = np.exp(text.with_marks(even(words), words, "audio")["mark"][:2, 1])
    assert found == pytest.approx([0.8, 0.2], abs=0.02)
