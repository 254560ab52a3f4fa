"""The probabilities of the marks, and the decoder in numpy that gives them and the times."""

import struct
from itertools import product

import numpy as np
import pytest

from speechdata.recognition.whisper_attention import warp
from speechdata.recognition.whisper_marks import MarkReader
from speechdata.recognition.whisper_weights import read_weights


class TableModel:
    """Six text tokens, and a seventh that ends the text."""

    def vocabulary(self):
        return [" so", ",", '."', "?", ":", "ing"]


def test_only_marks_and_new_words_share_the_probability():
    following = np.array([[0.03, 0.1, 0.15, 0.0, 0.2, 0.5, 0.02]], np.float32)
    [probabilities] = MarkReader(TableModel()).read(following)
    assert probabilities == pytest.approx((0.1, 0.2, 0.3, 0, 0.4))


def test_a_model_that_cannot_tell_gives_none():
    assert MarkReader(TableModel()).read(None) == []


def test_the_decoder_agrees_with_ctranslate2(tiny, spoken):
    model, text = tiny.model, "We can meet on Monday; I am out of time, are you?"
    encoding, tokens = model.encode(spoken[0]), model.tokens(f" {text}")
    following = model.reread(encoding, tokens, "en").following[:-1]
    # CTranslate2 leaves out the special tokens, and rounds the states to 8 bits too.
    texts = following[:, : len(model.vocabulary())]
    ours = texts[range(len(texts)), tokens[1:]] / texts.sum(axis=1)
    assert ours == pytest.approx(model.read(encoding, text, "en")[1:], abs=0.05)
    assert ours.max() > 0.9 and ours.min() < 0.1


def test_the_times_agree_with_ctranslate2(tiny, spoken):
    model, encoding = tiny.model, tiny.model.encode(spoken[0])
    tokens = model.decode(encoding, "en").hypotheses[0].tokens
    times = model.reread(encoding, tokens, "en").times
    assert times == pytest.approx(model.align(encoding, tokens, "en"), abs=0.07)


def path_cost(costs, firsts):
    """The least cost of a path that enters the rows at these columns."""
    total = costs[-1, firsts[-1] :].sum()
    for row, first, following in zip(costs, firsts, firsts[1:], strict=False):
        ends = {max(first, following - 1), following}
        total += min(row[first : end + 1].sum() for end in ends)
    return total


@pytest.mark.parametrize("shape", [(1, 4), (4, 1), (3, 6), (5, 3), (4, 5)])
def test_warping_finds_the_cheapest_of_all_paths(shape):
    paths = [(0, *rest) for rest in product(range(shape[1]), repeat=shape[0] - 1)]
    paths = [path for path in paths if list(path) == sorted(path)]
    for costs in np.random.default_rng(0).normal(size=(20, *shape)):
        assert tuple(warp(costs)) == min(paths, key=lambda path: path_cost(costs, path))


def test_a_pause_makes_a_mark_likely(tiny, spoken):
    words = tiny.transcribe(spoken[0], "en").words[:-1]
    assert [word.word for word in words if word.mark_probabilities.none < 0.5] == ["monday"]


def model_file(path, version, number_type):
    def string(text):
        return struct.pack("H", len(text) + 1) + text.encode() + b"\0"

    head = struct.pack("I", version) + string("Spec") + struct.pack("II", 1, 1)
    array = string("a") + struct.pack("=BIBI", 1, 2, number_type, 4) + struct.pack("hh", 3, -4)
    path.write_bytes(head + array + struct.pack("I", 1) + string("b") + string("a"))
    return path


def test_weights_are_read_with_their_aliases(tmp_path):
    weights = read_weights(model_file(tmp_path / "model.bin", 6, 2))
    assert {name: array.tolist() for name, array in weights.items()} == {"a": [3, -4], "b": [3, -4]}


@pytest.mark.parametrize(("version", "number_type"), [(7, 2), (6, 5)])
def test_weights_of_an_unknown_kind_are_not_guessed_at(tmp_path, version, number_type):
    assert read_weights(model_file(tmp_path / "model.bin", version, number_type)) is None
