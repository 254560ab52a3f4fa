"""Text models on a made-up language, in which "stop" ends a sentence and "cafe" is a name."""

from random import Random

import pytest
from builders import write_rows
from encoders import write_bert
from safetensors.torch import load_file, save_file

import prosparse
from prosody import storage
from prosody.archive import unpack
from prosparse._engine.resources import find_model


def row(number):
    """After "da" a comma falls at random, so only the recogniser's mark can tell."""
    random = Random(number)
    words = []
    for word in random.choices(["ba", "da", "cafe", "stop"], [2, 2, 1, 1], k=12):
        mark = {"stop": ".", "da": random.choice(["", ","])}.get(word, "")
        # This recogniser is right about commas, and knows nothing of sentences.
        given = "," if mark == "," else random.choice(["", "", "."])
        written = word.title() if word == "cafe" else word
        words.append(
            {"word": word, "punctuation": mark, "written": written, "given_punctuation": given}
        )
    return {"id": number, "words": words}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("text")
    write_rows(folder / "train.jsonl", map(row, range(400)))
    write_rows(folder / "test.jsonl", map(row, range(400, 430)))
    write_bert(folder / "bert", layers=2)
    return folder


@pytest.fixture(scope="module")
def base(folder):
    """Detectors that have never seen these words."""
    corpus = write_rows(
        folder / "other.jsonl", [{"id": n, "text": "x y. z, x y."} for n in range(9)]
    )
    return prosparse.train(corpus, folder / "base", epochs=1, encoder=False)


def train(folder, base, name, **options):
    options = {"text_encoder": folder / "bert", "text_words": 9000, **options}
    return prosparse.train(
        folder / "train.jsonl", folder / name, base=base, keep_detectors=True, **options
    )


def figures(folder, model, kind="words"):
    return prosparse.evaluate(folder / "test.jsonl", model=model, stage="score", input=kind)[
        "figures"
    ]


@pytest.fixture(scope="module")
def model(folder, base):
    return train(folder, base, "model")


def test_the_text_model_corrects_detectors_that_know_no_better(folder, base, model):
    before, after = figures(folder, base), figures(folder, model)
    assert before["boundary_f1"] < 0.6
    assert after["sentence_f1"] == after["capitals_f1"] == 1
    words = prosparse.score(text="ba cafe stop ba ba", model=model).words
    assert [word.written + word.punctuation for word in words] == [
        "Ba",
        "Cafe",
        "stop.",
        "Ba",
        "ba.",
    ]


def test_given_marks_are_trusted_where_they_have_been_right(folder, model):
    alone, marked = figures(folder, model), figures(folder, model, "marked")
    assert max(alone["punctuation_f1"], marked["given_punctuation_f1"]) < 0.85
    assert marked["punctuation_f1"] > 0.97


def test_a_model_is_stored_again_without_loss(folder, model):
    storage.save(storage.load(model), folder / "again")
    once, twice = (
        [word.boundary for word in prosparse.score(text="ba stop da", model=path).words]
        for path in (model, folder / "again")
    )
    assert once == pytest.approx(twice, abs=1e-3)


def test_an_interrupted_run_goes_on_to_the_same_model(folder, base, model, monkeypatch):
    steps = []

    def progress(stage, done, total, note):
        if stage == "text model":
            steps.append(done)
            if len(steps) == 3:
                raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("training.text.fit_network._CHECKPOINT_SECONDS", 0)
        train(folder, base, "resumed", progress=progress)
    resumed = train(folder, base, "resumed", progress=progress)
    assert steps[:5] == [1, 2, 3, 4, 5]
    assert (resumed / "model.json").read_text() == (model / "model.json").read_text()


def test_adapters_are_stored_without_their_encoder_and_notice_another(folder, base):
    encoder = write_bert(folder / "lent", layers=2)
    model = train(folder, base, "adapted", text_encoder=encoder, text_layers=1, adapters=True)
    assert figures(folder, model)["sentence_f1"] == 1
    (archive,) = model.glob("text-*.npz")
    assert not any("tensors" in name for name in unpack(archive))

    weights = encoder / "model.safetensors"
    tensors = load_file(weights)
    tensors = {name: tensor + 0.01 for name, tensor in tensors.items()}
    save_file(tensors, weights)
    with pytest.raises(prosparse.ModelError, match="lent: this is no longer the encoder"):
        storage.load(model)


def test_a_base_learns_new_acts_and_keeps_its_marks(folder, model):
    rows = [row(number) for number in range(400)]
    for word in (word for item in rows for word in item["words"] if word["word"] == "stop"):
        word["act"] = "halt"
    corpus = write_rows(folder / "acts.jsonl", rows)
    tuned = prosparse.train(
        corpus, folder / "tuned", base=model, keep_detectors=True, text_words=500
    )
    segments = prosparse.score(text="ba stop ba stop", model=tuned).segments
    assert [(segment.span, segment.act) for segment in segments] == [
        ((0, 2), "halt"),
        ((2, 4), "halt"),
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"text_encoder": None}, "--text-words needs --text-encoder, or a --base"),
        ({"text_encoder": None, "adapters": True}, "need --text-encoder"),
        ({"ignore_commas": "elsewhere"}, "elsewhere: --ignore-commas takes one of the corpora"),
    ],
)
def test_options_that_do_not_go_together_are_named(folder, base, options, message):
    with pytest.raises(prosparse.InputError, match=message):
        train(folder, base, "none", **options)


def test_another_language_trusts_given_marks_as_the_english_model_does(folder):
    rows = [{"id": n, "language": "sv", "text": "ba da. cafe, ba stop."} for n in range(9)]
    model = prosparse.train(
        write_rows(folder / "swedish.jsonl", rows),
        folder / "swedish",
        epochs=1,
        encoder=False,
        text_encoder=folder / "bert",
        text_words=200,
    )
    ours, english = (storage.load(path).text for path in (model, find_model("en")))
    for task in ("mark", "mood"):
        weights = english.mark_weights[task]["text"]
        assert ours.weights_of_marks(task, "text") == pytest.approx(weights)
