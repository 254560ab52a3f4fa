"""The functions that work on labelled corpora: look at them, train, evaluate and cross-validate."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack, get_args

from prosody.labels import own_tasks
from prosparse._batch.saved_rows import find_rows
from prosparse._batch.workers import Job
from prosparse._engine.inputs import Paths, as_names, as_paths
from prosparse._engine.resources import find_model, shipped_models
from prosparse._keywords import with_keywords
from prosparse._options import DEFAULT_BATCH_SIZE, InputKind, Options, Settings, Stage, check_choice
from prosparse._output import report_files
from speechdata.errors import InputError
from speechdata.files import AnyPath
from training.progress import Progress, silent
from training.recipe import Recipe


@with_keywords
def describe_corpus(
    corpora: Paths,
    *,
    tiers: Mapping[str, str] | None = None,
    tasks: Sequence[str] = (),
    progress: Progress = silent,
) -> dict[str, Any]:
    """Count what corpora hold, and list each file or row that cannot be used, with the cause.

    Args:
        corpora: As for `train`. Likewise the rest.

    Returns:
        The report, with "totals", "speakers", "languages", "labels", "unused" and "problems".

    >>> import json, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "a.jsonl").write_text(json.dumps({"id": 1, "text": "Yes. Go on."}))
    ...     describe_corpus(Path(folder, "a.jsonl"))["labels"]["boundary"]
    {'M3': 2, 'M0': 1}
    """
    from training.corpora.survey import survey

    return survey(as_paths(corpora), tiers or {}, own_tasks(as_names(tasks)), progress)


@with_keywords
def train(
    corpora: Paths,
    out: AnyPath,
    *,
    dev: Paths = (),
    language: str | None = None,
    base: AnyPath | None = None,
    tiers: Mapping[str, str] | None = None,
    tasks: Sequence[str] = (),
    skip_bad: bool = False,
    acoustic_only: Sequence[str] = (),
    hidden: Sequence[int] = (128, 64),
    epochs: int = 6,
    encoder: bool = True,
    tagger: bool = True,
    text_encoder: AnyPath | None = None,
    text_layers: int | None = None,
    text_words: int = 0,
    adapters: bool = False,
    ignore_commas: Paths = (),
    whisper_model: AnyPath | None = None,
    augment: bool = True,
    end_to_end: int = 0,
    grammar: AnyPath | None = None,
    keep_detectors: bool = False,
    seed: int = 0,
    device: str = "cpu",
    progress: Progress = silent,
) -> Path:
    """Fit a model to labelled corpora. Called again after an interruption, it goes on.

    Args:
        corpora: Manifests with labels, or folders of TextGrid or Partitur files.
        out: The folder of the new model, its card and its curves.
        dev: Held-out corpora. By default some speakers are held out.
        language: By default that of the corpora.
        base: A model to fine-tune: a folder, or the name of one that ships.
        tiers: For TextGrids, the name of the tier of each kind of label.
        tasks: Further labels to learn, by the names of their tiers or of the words' keys.
        skip_bad: Leave out the files and rows that cannot be used, and do not stop at the first.
        acoustic_only: The tasks that must not learn from the identity of words.
        hidden: The sizes of the MLPs' hidden layers.
        epochs: The most epochs for each network.
        encoder: Train the LSTM too. docs/training.md explains this and the options that follow.
        end_to_end: Then train all weights through the search of `grammar`, on this many turns.
        keep_detectors: Take the base's detectors, and train only the rest.
        device: Such as "cpu", "cuda", "mps" or "auto".
        progress: As for `batch`.

    Returns:
        The model's folder, for the option `model`.

    >>> import json, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> corpus = Path(folder.name, "corpus.jsonl")
    >>> rows = (json.dumps({"id": number, "text": "Go on. Then stop."}) for number in range(20))
    >>> _ = corpus.write_text("\\n".join(rows))
    >>> model = train(corpus, Path(folder.name, "model"), epochs=1, encoder=False, augment=False)
    >>> from prosparse import score
    >>> score(text="go on then stop", model=model).clauses
    ['go on.', 'then stop.']
    >>> folder.cleanup()
    """
    from training import stages

    recipe = Recipe(
        corpora=as_paths(corpora),
        dev=as_paths(dev),
        language=language,
        base=None if base is None else find_model(base),
        tiers=dict(tiers or {}),
        tasks=own_tasks(as_names(tasks)),
        skip_bad=skip_bad,
        acoustic_only=as_names(acoustic_only),
        hidden=tuple(hidden),
        epochs=epochs,
        encoder=encoder,
        tagger=tagger,
        text_encoder=text_encoder,
        text_layers=text_layers,
        text_words=text_words,
        adapters=adapters,
        ignore_commas=as_paths(ignore_commas),
        whisper_model=whisper_model,
        augment=augment,
        end_to_end=end_to_end,
        grammar=grammar,
        keep_detectors=keep_detectors,
        seed=seed,
    )
    english = shipped_models().get("en")
    stages.train(recipe, Path(out), device=device, progress=progress, english=english)
    return Path(out)


@with_keywords
def evaluate(
    corpora: Paths,
    *,
    stage: Stage = "parse",
    input: InputKind = "words",
    tiers: Mapping[str, str] | None = None,
    skip_bad: bool = False,
    results: AnyPath | None = None,
    against: AnyPath | None = None,
    reliance: bool = False,
    predictions: AnyPath | None = None,
    out: Paths = (),
    jobs: int = 1,
    scheduler: str | None = None,
    batch_size: int = DEFAULT_BATCH_SIZE,
    progress: Progress = silent,
    **options: Unpack[Options],
) -> dict[str, Any]:
    """Run on labelled corpora with the labels hidden, and compare the results with them.

    Called again after an interruption, it goes on.

    Args:
        corpora: As for `train`. Likewise `tiers` and `skip_bad`.
        stage: As for `batch`. Likewise `jobs`, `scheduler`, `batch_size`, `progress` and `options`.
        input: What is given of each turn: "words" with their times and audio, those words
            "marked" with the recogniser's punctuation, a "transcript" and audio, the "text"
            alone, or the "audio" alone.
        results: Score these saved rows and run nothing: a batch's file, or a folder of `crossval`.
        against: A second model, or saved rows, to compare with.
        reliance: Also measure which groups of features each detector relies on. That is always
            done for an HTML report of a model.
        predictions: A CSV file for each word's labels, probabilities and decisions.
        out: Files for the report. The suffix tells the format: .html, .json, .csv, .md or .tex,
            or .pdf, .svg or .png for the figure.

    Returns:
        The report, whose "figures" has each measure that the corpora have labels for.

    >>> import json, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> corpus = Path(folder.name, "corpus.jsonl")
    >>> _ = corpus.write_text(json.dumps({"id": "a1", "text": "See you then."}))
    >>> evaluate(corpus, stage="score", prosody=False)["figures"]["errors"]
    0
    >>> folder.cleanup()
    """
    from prosparse._batch.evaluation import Runner, System, run_evaluation

    check_choice("input", input, get_args(InputKind))
    settings, outputs = Settings(**options), as_paths(out)
    job = Job.of(settings, stage, batch_size, compare=True)
    systems = [System(str(settings.model or "default model"), job)]
    if results is not None:
        systems = [System(str(results), find_rows(results) or Path(results))]
    if against is not None:
        rival = find_rows(against) or Job.of(replace(settings, model=against), stage, batch_size)
        systems.append(System(str(against), rival))
    has_detectors = settings.prosody and not settings.detector.startswith("syllable")
    has_detectors &= results is None or settings.model is not None
    if reliance and not has_detectors:
        raise InputError(
            "--reliance needs a model's detectors of words; with --results, add --model"
        )
    table = None if predictions is None else Path(predictions)
    saved = [system.source for system in systems if isinstance(system.source, Path)]
    report_files.check_outputs([*outputs, *filter(None, [table])], [*as_paths(corpora), *saved])
    with ExitStack() as journals:
        report = run_evaluation(
            Runner(input, journals, progress, jobs, scheduler),
            systems,
            as_paths(corpora),
            tiers or {},
            skip_bad=skip_bad,
            predictions=table,
            reliance_of=job if has_detectors and (reliance or _has_a_page(outputs)) else None,
        )
        report_files.save(report, outputs)
    return report


@with_keywords
def crossval(
    corpora: Paths,
    *,
    folds: int = 5,
    keep: AnyPath | None = None,
    input: InputKind = "words",
    reliance: bool = False,
    predictions: AnyPath | None = None,
    out: Paths = (),
    language: str | None = None,
    base: AnyPath | None = None,
    tiers: Mapping[str, str] | None = None,
    tasks: Sequence[str] = (),
    skip_bad: bool = False,
    acoustic_only: Sequence[str] = (),
    hidden: Sequence[int] = (128, 64),
    epochs: int = 6,
    encoder: bool = True,
    tagger: bool = True,
    text_encoder: AnyPath | None = None,
    text_layers: int | None = None,
    text_words: int = 0,
    adapters: bool = False,
    augment: bool = True,
    seed: int = 0,
    device: str = "cpu",
    progress: Progress = silent,
) -> dict[str, Any]:
    """Cross-validate the detectors by speaker. Called again after an interruption, it goes on.

    Args:
        corpora: As for `train`. Likewise `language` and all that follows it.
        folds: The speakers are dealt into so many groups. Each is tested by a model that was
            trained on the others.
        keep: A folder in which to keep the models and the result rows. `evaluate` takes it as
            `results` or `against`.
        input: As for `evaluate`. Likewise `reliance`, `predictions` and `out`.

    Returns:
        The report of `evaluate` for all turns together, with each fold's figures under "folds".

    >>> import json, tempfile
    >>> rows = (json.dumps({"id": n, "speaker": n % 2, "text": "Go on. Stop."}) for n in range(20))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "a.jsonl").write_text("\\n".join(rows))
    ...     report = crossval(Path(folder, "a.jsonl"), folds=2, language="de", encoder=False)
    >>> report["figures"]["boundary_f1"], sorted(fold["speakers"] for fold in report["folds"])
    (1.0, [['0'], ['1']])
    """
    from prosparse._batch.cross_validation import run_cross_validation
    from prosparse._batch.evaluation import Runner

    check_choice("input", input, get_args(InputKind))
    recipe = Recipe(
        corpora=as_paths(corpora),
        language=language,
        base=None if base is None else find_model(base),
        tiers=dict(tiers or {}),
        tasks=own_tasks(as_names(tasks)),
        skip_bad=skip_bad,
        acoustic_only=as_names(acoustic_only),
        hidden=tuple(hidden),
        epochs=epochs,
        encoder=encoder,
        tagger=tagger,
        text_encoder=text_encoder,
        text_layers=text_layers,
        text_words=text_words,
        adapters=adapters,
        augment=augment,
        seed=seed,
    )
    outputs, table = as_paths(out), None if predictions is None else Path(predictions)
    folder = None if keep is None else Path(keep)
    # The folder is made later, and reports may go into it.
    elsewhere = [path for path in (*outputs, table) if path and path.parent != folder]
    report_files.check_outputs(elsewhere, recipe.corpora)
    with ExitStack() as journals:
        report = run_cross_validation(
            Runner(input, journals, progress),
            recipe,
            folds,
            device=device,
            keep=folder,
            predictions=table,
            wants_reliance=reliance or _has_a_page(outputs),
        )
        report_files.save(report, outputs)
    return report


def _has_a_page(outputs: Sequence[Path]) -> bool:
    return "html" in map(report_files.format_of, outputs)
