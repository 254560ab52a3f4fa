"""The whole of `prosparse train`: from labelled corpora to a model on disk."""

import hashlib
import shutil
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from prosody import storage
from prosody.description import Description
from prosody.features import NAMES
from prosody.labels import TASKS
from prosody.mlp import device_named
from prosody.model import Detector, Model
from speechdata.errors import InputError, ModelError
from speechdata.files import describe
from training.calibration import calibrate
from training.corpus import read_corpus, split
from training.examples import Classes, Example, prepare
from training.fit_encoder import fit_encoder
from training.fit_mlp import fit_mlp, rows_of
from training.fit_ngram import fit_ngrams
from training.fit_word_free import fit_word_free
from training.loop import Run
from training.progress import Progress, silent

_HELD_OUT_SHARE = 0.15
_CHECKPOINTS = "checkpoints"


@dataclass(frozen=True, slots=True)
class Recipe:
    """The options of `prosparse train`. docs/training.md explains them."""

    corpora: Sequence[Path]
    dev: Sequence[Path] = ()
    language: str | None = None
    base: Path | None = None
    tiers: Mapping[str, str] = field(default_factory=dict)
    acoustic_only: Sequence[str] = ()
    hidden: Sequence[int] = (128, 64)
    epochs: int = 6
    encoder: bool = True
    augment: bool = True
    seed: int = 0


def train(recipe: Recipe, out: Path, *, device: str = "cpu", progress: Progress = silent) -> Model:
    """Run again after an interruption, it goes on from the last finished epoch."""
    _check(recipe)
    place = device_named(device)
    base = None if recipe.base is None else storage.load(recipe.base).to(place)
    language, examples, held_out = _gather(recipe, base, progress)
    classes = Classes(examples)
    if not classes.of:
        raise InputError(
            "there is nothing to learn: no task has two different labels", recipe.corpora[0]
        )
    for task, labels in classes.of.items():
        if base and task in base.detectors and set(labels) <= set(base.detectors[task].classes):
            classes.use(task, base.detectors[task].classes)
    checkpoints = out / _CHECKPOINTS / _fingerprint(recipe, examples + held_out)
    try:
        checkpoints.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ModelError(f"cannot write: {describe(error)}", out) from None
    run = Run(recipe.seed, recipe.epochs, place, checkpoints, progress)

    model = Model(language, {})
    # Focus labels can derive from accents, so they are kept from the words as accents are.
    wordless = {*recipe.acoustic_only, *["focus"] * ("accent" in recipe.acoustic_only)}
    lexical = [task for task in classes.of if task not in wordless]
    ngrams = fit_ngrams(examples, classes, lexical, recipe.seed) if lexical else {}
    for task, labels in classes.of.items():
        detector = model.detectors[task] = Detector(labels, ngrams=ngrams.get(task, {}))
        old = base.detectors.get(task) if base else None
        if rows := rows_of(examples, classes, task):
            checking = rows_of(held_out, classes, task) or rows
            sizes = [len(NAMES), *recipe.hidden, len(labels)]
            detector.mlp = fit_mlp(
                run, f"{task} MLP", rows, checking, sizes, old.mlp if old else None
            )
        if base and old and task in lexical and (base.language, old.classes) == (language, labels):
            inherited = old.ngrams.get("base-ngram") or old.ngrams.get("ngram")
            detector.ngrams |= {"base-ngram": inherited} if inherited else {}
    if recipe.encoder and lexical:
        start = base.encoder if base else None
        if base and start and base.language != language:
            start = start.without_words()
        model.encoder = fit_encoder(run, examples, held_out, classes, lexical, language, start)
    model.word_free = fit_word_free(
        run, examples, held_out, classes, recipe.hidden, base.word_free if base else None
    )
    progress("calibration", 0, 1, "")
    calibrate(model, classes, examples, held_out)
    progress("calibration", 1, 1, "")
    if base is not None:
        _carry_over(base, model)
    if not any(
        "encoder" in one.weights
        for detector in model.detectors.values()
        for one in detector.combinations["all"].values()
    ):
        model.encoder = None
    storage.save(model, out)
    shutil.rmtree(checkpoints)
    if not any(checkpoints.parent.iterdir()):
        checkpoints.parent.rmdir()
    return model


def _check(recipe: Recipe) -> None:
    if not recipe.corpora:
        raise InputError("training needs a corpus")
    for task in recipe.acoustic_only:
        if task not in TASKS:
            raise InputError(f"{task!r} is not a task; known: {', '.join(TASKS)}")
    if recipe.epochs < 1 or recipe.seed < 0 or any(size < 1 for size in recipe.hidden):
        raise InputError("epochs and hidden sizes must be positive, and the seed not negative")


def _gather(
    recipe: Recipe, base: Model | None, progress: Progress
) -> tuple[str, list[Example], list[Example]]:
    """The language, and the examples to fit on and to hold out."""
    corpora = [(path, read_corpus(path, recipe.tiers)) for path in recipe.corpora]
    dev = [(path, read_corpus(path, recipe.tiers)) for path in recipe.dev]
    languages = Counter(turn.language for _, turns in corpora for turn in turns if turn.language)
    if recipe.language is None and len(languages) > 1:
        raise InputError(
            f"the corpora are in {' and '.join(languages)}; choose one with --language"
        )
    language = recipe.language or next(iter(languages), base.language if base else "en")
    if not dev:
        halves = [(path, split(turns, _HELD_OUT_SHARE, recipe.seed)) for path, turns in corpora]
        corpora, dev = ([(path, parts[side]) for path, parts in halves] for side in (0, 1))
    examples, held_out = (
        [
            example
            for path, turns in group
            for example in prepare(
                turns,
                language,
                augment=recipe.augment,
                seed=recipe.seed,
                progress=progress,
                name=Path(*path.parts[-2:]).as_posix() + role,
            )
        ]
        for group, role in ((corpora, ""), (dev, ", held out"))
    )
    if not examples or not held_out:
        raise InputError("training needs two turns with words at the least", recipe.corpora[0])
    return language, examples, held_out


def _fingerprint(recipe: Recipe, examples: list[Example]) -> str:
    """Checkpoints are resumed only by a run with the same options, base and data."""
    digest = hashlib.sha256(repr(recipe).encode())
    if recipe.base is not None:
        digest.update(Description.read(recipe.base).path.read_bytes())
    for example in examples:
        digest.update(repr(example.hypotheses.words).encode())
        digest.update(example.features.tobytes())
        for array in example.labels.values():
            digest.update(array.tobytes())
    return digest.hexdigest()[:16]


def _carry_over(base: Model, model: Model) -> None:
    """A fine-tuned model keeps the tasks that the new corpora could not teach. They do without
    the encoder, which has moved on."""
    model.weights = base.weights
    for task, old in base.detectors.items():
        if task not in model.detectors and base.language == model.language:
            old.combinations["all"] = old.combinations.get("both", old.combinations["all"])
            model.detectors[task] = old
