"""Models on disk: a folder with model.json, an archive of the detectors, and one of the text model.

The text model is large and changes seldom, so it has an archive of its own.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import torch

from prosody.archive import (
    Arrays,
    describe_combinations,
    from_array,
    get_encoder_tensors,
    get_network,
    pack,
    put_encoder_tensors,
    put_network,
    read_combinations,
    to_array,
    unpack,
)
from prosody.classifiers.bert import Architecture, TextEncoder
from prosody.classifiers.combination import Combination
from prosody.classifiers.lstm import Encoder
from prosody.classifiers.mlp import MLP
from prosody.classifiers.ngram import HiddenEventModel, Table
from prosody.classifiers.tagger import Tagger
from prosody.classifiers.word_pieces import WordPieces
from prosody.description import DESCRIPTION, FORMAT_VERSION, Description
from prosody.model import Detector, Model
from prosody.text.capitals import Spellings
from prosody.text.network import TextNetwork
from prosody.text.repairs import RepairNetwork
from prosody.text.text_model import TextModel, prior_weights_of_marks
from prosody.vocabulary import Vocabulary
from prosody.word_free.detector import Gaussians, WordFreeDetector
from speechdata.errors import ModelError
from speechdata.files import describe, write_together


def save(model: Model, folder: Path, beside: Mapping[str, bytes] | None = None) -> None:
    """Write a model to a folder, in place of any that is there. `beside` has further files."""
    arrays: Arrays = {}
    description: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "language": model.language,
        "weights": asdict(model.weights),
        "detectors": {
            task: _put_detector(arrays, task, detector)
            for task, detector in model.detectors.items()
        },
        "rule_changes": model.rule_changes and model.rule_changes._asdict(),
        "encoder": None,
        "word_free": None,
    }
    if (encoder := model.encoder) is not None:
        description["encoder"] = encoder.class_counts
        arrays["encoder.vocabulary"] = to_array(encoder.vocabulary.words)
        put_network(arrays, "encoder", encoder)
    if model.tagger is not None:
        description["tagger"] = _put_tagger(arrays, model.tagger)
    if (word_free := model.word_free) is not None:
        description["word_free"] = {
            "classes": word_free.classes,
            "mlp": word_free.mlp.sizes,
            "calibrations": {
                name: calibration._asdict() for name, calibration in word_free.calibrations.items()
            },
        }
        put_network(arrays, "word_free.mlp", word_free.mlp)
        arrays["word_free.means"] = word_free.gaussians.means
        arrays["word_free.whitenings"] = word_free.gaussians.whitenings

    archives = {"arrays": pack(arrays)}
    if model.text is not None:
        text_arrays: Arrays = {}
        description["text_model"] = _put_text_model(text_arrays, model.text)
        archives["text"] = pack(text_arrays)
    _write(folder, description, archives, beside or {})


def _write(
    folder: Path,
    description: dict[str, Any],
    archives: Mapping[str, bytes],
    beside: Mapping[str, bytes],
) -> None:
    """An archive is named by its content, so the old model stays whole until the new description
    replaces the old. Nothing is replaced until all files are on the disk."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ModelError(f"cannot write: {describe(error)}", folder) from None
    files = {}
    for kind, content in archives.items():
        description[kind] = f"{kind}-{hashlib.sha256(content).hexdigest()[:12]}.npz"
        files[description[kind]] = content
    files[DESCRIPTION] = (json.dumps(description, indent=1) + "\n").encode()
    write_together({folder / name: content for name, content in {**files, **beside}.items()})
    for kind in ("arrays", "text"):
        for old in folder.glob(f"{kind}-????????????.npz"):
            if old.name != description.get(kind):
                old.unlink()


def load(folder: Path, *, with_text: bool = True) -> Model:
    """Read a model of any format version so far. Its networks are on the CPU.

    `with_text` is False to leave out the text model, which is most of the work.
    """
    description = Description.read(folder)
    fields = description.fields
    with description.blamed():
        model = _build(fields, unpack(description.path.with_name(fields["arrays"])))
        if with_text and (text_model := fields.get("text_model")):
            arrays = unpack(description.path.with_name(fields["text"]))
            model.text = _get_text_model(arrays, text_model)
    model.weights, model.rule_changes = description.weights, description.rule_changes
    return model


def _build(description: dict[str, Any], arrays: Arrays) -> Model:
    detectors = {
        task: _get_detector(arrays, task, fields)
        for task, fields in description["detectors"].items()
    }
    model = Model(description["language"], detectors)
    if heads := description["encoder"]:
        vocabulary = Vocabulary(from_array(arrays["encoder.vocabulary"]))
        model.encoder = get_network(arrays, "encoder", Encoder(vocabulary, heads))
    if tagger := description.get("tagger"):
        model.tagger = _get_tagger(arrays, tagger)
    if word_free := description["word_free"]:
        model.word_free = WordFreeDetector(
            word_free["classes"],
            get_network(arrays, "word_free.mlp", MLP(word_free["mlp"])),
            Gaussians(arrays["word_free.means"], arrays["word_free.whitenings"]),
            {name: Combination(**fields) for name, fields in word_free["calibrations"].items()},
        )
    return model


def _put_detector(arrays: Arrays, task: str, detector: Detector) -> dict[str, Any]:
    if detector.mlp is not None:
        put_network(arrays, f"{task}.mlp", detector.mlp)
    for name, ngram in detector.ngrams.items():
        prefix = f"{task}.{name}"
        arrays[f"{prefix}.vocabulary"] = to_array(ngram.vocabulary.words)
        arrays[f"{prefix}.word_tokens"] = ngram.word_tokens
        arrays[f"{prefix}.events"] = ngram.events
        for kind, tables in (("shares", ngram.shares), ("leftovers", ngram.leftovers)):
            for order, table in enumerate(tables):
                # Differences of sorted keys compress far better than the keys.
                arrays[f"{prefix}.{kind}{order}.steps"] = np.diff(table.keys, prepend=0)
                arrays[f"{prefix}.{kind}{order}.logs"] = np.log(table.values).astype(np.float16)
    return {
        "classes": detector.classes,
        "mlp": detector.mlp and detector.mlp.sizes,
        "ngrams": {name: len(ngram.shares) for name, ngram in detector.ngrams.items()},
        "combinations": describe_combinations(detector.combinations),
    }


def _get_detector(arrays: Arrays, task: str, description: dict[str, Any]) -> Detector:
    def tables(prefix: str, count: int) -> list[Table]:
        return [
            Table(
                np.cumsum(arrays[f"{prefix}{order}.steps"]),
                np.exp(arrays[f"{prefix}{order}.logs"], dtype=np.float32),
            )
            for order in range(count)
        ]

    detector = Detector(description["classes"])
    if description["mlp"]:
        detector.mlp = get_network(arrays, f"{task}.mlp", MLP(description["mlp"]))
    for name, order in description["ngrams"].items():
        prefix = f"{task}.{name}"
        detector.ngrams[name] = HiddenEventModel(
            Vocabulary(from_array(arrays[f"{prefix}.vocabulary"])),
            arrays[f"{prefix}.word_tokens"],
            arrays[f"{prefix}.events"],
            tables(f"{prefix}.shares", order),
            tables(f"{prefix}.leftovers", order),
        )
    detector.combinations = read_combinations(description["combinations"])
    return detector


def _put_tagger(arrays: Arrays, tagger: Tagger) -> dict[str, Any]:
    arrays["tagger.vocabulary"] = to_array(tagger.vocabulary.words)
    put_network(arrays, "tagger", tagger)
    if tagger.text is not None:
        arrays["tagger.pieces"] = to_array(tagger.text.pieces.to_json())
        put_encoder_tensors(arrays, "tagger.text", tagger.text)
    return {
        "classes": tagger.classes,
        "text_heads": tagger.text and tagger.text.architecture.heads,
        "combinations": describe_combinations(tagger.combinations),
    }


def _get_tagger(arrays: Arrays, description: dict[str, Any]) -> Tagger:
    text = None
    if heads := description["text_heads"]:
        stored = from_array(arrays["tagger.pieces"])
        # Version 1 has the list of pieces, and later ones the whole tokenizer.
        is_list = isinstance(stored, list)
        pieces = WordPieces.from_list(stored) if is_list else WordPieces.from_json(stored)
        text = TextEncoder(pieces, Architecture(heads), get_encoder_tensors(arrays, "tagger.text"))
        text.check()
    vocabulary = Vocabulary(from_array(arrays["tagger.vocabulary"]))
    tagger = Tagger(vocabulary, description["classes"], text)
    tagger.combinations = read_combinations(description["combinations"])
    return get_network(arrays, "tagger", tagger)


def _put_text_model(arrays: Arrays, text: TextModel) -> dict[str, Any]:
    network, encoder = text.network, text.network.encoder
    arrays["spellings"] = to_array(network.spellings.written)
    put_network(arrays, "network", network)
    if text.repairs is not None:
        put_network(arrays, "repairs", text.repairs)
    if text.encoder_name is None:
        arrays["pieces"] = to_array(encoder.pieces.to_json())
        put_encoder_tensors(arrays, "network.encoder", encoder)
        source = encoder.architecture._asdict()
    else:
        source = {"name": text.encoder_name, "layers": encoder.layers, "digest": encoder.digest()}
    return {
        "encoder": source,
        "classes": network.classes,
        "repairs": text.repairs is not None,
        "combinations": describe_combinations(text.combinations),
        "mark_weights": {
            task: {evidence: weights.round(4).tolist() for evidence, weights in trained.items()}
            for task, trained in text.mark_weights.items()
        },
    }


def _get_text_model(arrays: Arrays, description: dict[str, Any]) -> TextModel:
    source = description["encoder"]
    if name := source.get("name"):
        encoder = TextEncoder.fetch(name)
        encoder.keep_layers(source["layers"])
        if encoder.digest() != source["digest"]:
            raise ModelError("this is no longer the encoder that the model was trained on", name)
        prefix = "network.encoder.adapters."
        for key in (key for key in arrays if key.startswith(prefix)):
            encoder.adapters[key.removeprefix(prefix)] = torch.empty(arrays[key].shape)
    else:
        pieces = WordPieces.from_json(from_array(arrays["pieces"]))
        tensors = get_encoder_tensors(arrays, "network.encoder")
        encoder = TextEncoder(pieces, Architecture(**source), tensors)
    network = TextNetwork(
        encoder, Spellings(from_array(arrays["spellings"])), description["classes"]
    )
    get_network(arrays, "network", network).encoder.check()
    mark_weights = {
        task: {
            evidence: np.reshape(weights, prior_weights_of_marks(task).shape).astype(np.float64)
            for evidence, weights in trained.items()
        }
        for task, trained in description["mark_weights"].items()
    }
    text = TextModel(network, read_combinations(description["combinations"]), mark_weights, name)
    if description.get("repairs"):
        text.repairs = get_network(arrays, "repairs", RepairNetwork(network.width))
    return text
