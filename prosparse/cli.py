"""The `prosparse` command. It imports little, so that `--help` answers at once."""

import io
import json
import logging
import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import prosparse
from prosparse import display, flags, grammar_cli
from prosparse.options import InputKind
from prosparse.terminal import showing_progress
from prosparse.threads import use_one_thread
from speechdata.errors import InputError, ProsparseError
from speechdata.files import replacing
from speechdata.result import Result

_MOST_DEFAULT_JOBS = 8

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(grammar_cli.app, name="grammar")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"prosparse {prosparse.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Listen to how words were said, and return them as parsed, punctuated clauses."""


@app.command()
def demo() -> None:
    """Parse the same words in two phrasings (synthetic speech)."""
    from prosparse.demo import run_demo

    print(run_demo())


@app.command()
@flags.with_options(parser=True)
def parse(
    audio: flags.Audio = None,
    lattice: flags.Lattice = None,
    words: flags.Words = None,
    text: flags.Text = None,
    form: flags.Format = "text",
    trees: Annotated[bool, Option("--trees", help="Show each clause's tree.")] = False,
    out: flags.Output = None,
    **options: Any,
) -> None:
    """Cut a turn into punctuated clauses, and parse them."""
    result = prosparse.parse(audio, lattice=lattice, words=words, text=text, **options)
    _emit(_render(result, form, trees=trees), out)


@app.command()
@flags.with_options(word_free=True)
def score(
    audio: flags.Audio = None,
    lattice: flags.Lattice = None,
    words: flags.Words = None,
    text: flags.Text = None,
    form: flags.Format = "text",
    out: flags.Output = None,
    **options: Any,
) -> None:
    """Run the detectors alone, with no grammar."""
    result = prosparse.score(audio, lattice=lattice, words=words, text=text, **options)
    _emit(_render(result, form), out)


@app.command()
def features(
    audio: flags.Audio = None,
    lattice: flags.Lattice = None,
    words: flags.Words = None,
    text: flags.Text = None,
    language: flags.Language = None,
    frames: Annotated[
        bool, Option("--frames", help="A row every 10 ms: time, f0, energy.")
    ] = False,
    intarc: Annotated[
        bool, Option("--intarc", help="Frames, with INTARC's eleven features too.")
    ] = False,
    out: flags.Output = None,
) -> None:
    """Export the prosodic features of each word or frame as CSV."""
    columns = prosparse.features(
        audio,
        lattice=lattice,
        words=words,
        text=text,
        language=language,
        frames=frames,
        intarc=intarc,
    )
    _emit(display.as_csv(columns), out)


@app.command()
def train(
    corpora: flags.Corpora,
    out: Annotated[Path, Option("--out", "-o", help="The folder of the new model.")],
    dev: Annotated[
        list[Path] | None, Option(help="A held-out corpus. By default some speakers are held out.")
    ] = None,
    language: flags.Language = None,
    base: Annotated[str | None, Option(help="Fine-tune this model: a folder, or en or de.")] = None,
    tiers: flags.Tiers = None,
    acoustic_only: Annotated[
        list[str] | None,
        Option(metavar="TASK", help="A task that must not learn from word identity."),
    ] = None,
    hidden: Annotated[
        str, Option(help="The sizes of the MLPs' hidden layers. The paper has 40,20.")
    ] = "128,64",
    epochs: Annotated[int, Option(help="The most epochs for each network.")] = 6,
    encoder: Annotated[bool, Option(help="Train the context encoder too.")] = True,
    augment: Annotated[
        bool, Option(help="Add noisy, joined and retuned copies of the turns.")
    ] = True,
    end_to_end: Annotated[
        int,
        Option(
            metavar="TURNS", help="Then train all weights through the search, on this many turns."
        ),
    ] = 0,
    grammar: Annotated[str | None, Option(help="The grammar of that search.")] = None,
    keep_detectors: Annotated[
        bool, Option("--keep-detectors", help="Take the base's, and train only the rest.")
    ] = False,
    seed: int = 0,
    device: flags.Device = "cpu",
) -> None:
    """Fit the detectors to labelled corpora. Run it again to resume."""
    if not all(size.strip().isdecimal() for size in hidden.split(",")):
        raise InputError(f"--hidden takes sizes such as 40,20, not {hidden!r}")
    with showing_progress() as progress:
        prosparse.train(
            corpora,
            out,
            dev=dev or (),
            language=language,
            base=base,
            tiers=flags.assignments(tiers, "--tier"),
            acoustic_only=acoustic_only or (),
            hidden=[int(size) for size in hidden.split(",")],
            epochs=epochs,
            encoder=encoder,
            augment=augment,
            end_to_end=end_to_end,
            grammar=grammar,
            keep_detectors=keep_detectors,
            seed=seed,
            device=device,
            progress=progress,
        )
    print(f"The model is in {out}.", file=sys.stderr)


@app.command()
@flags.with_options(parser=True)
def evaluate(
    corpora: flags.Corpora,
    stage: flags.StageFlag = "parse",
    kind: Annotated[
        InputKind, Option("--input", help="What the pipeline is given of each turn.")
    ] = "words",
    tiers: flags.Tiers = None,
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    form: flags.Format = "text",
    out: flags.Output = None,
    **options: Any,
) -> None:
    """Compare the results on corpora with their labels."""
    with showing_progress() as progress:
        report = prosparse.evaluate(
            corpora,
            stage=stage,
            input=kind,
            tiers=flags.assignments(tiers, "--tier"),
            jobs=jobs or _default_jobs(),
            scheduler=scheduler,
            progress=progress,
            **options,
        )
    _emit(json.dumps(report) if form == "json" else display.show_report(report), out)
    raise typer.Exit(int(report["figures"]["errors"] > 0))


@app.command()
@flags.with_options(parser=True, word_free=True)
def batch(
    manifest: Annotated[Path, Argument(metavar="MANIFEST", help="JSON Lines, one turn a row.")],
    out: Annotated[Path, Option("--out", "-o", help="The result rows, as JSON Lines.")],
    stage: flags.StageFlag = "parse",
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Start afresh, and do not resume.")
    ] = False,
    **options: Any,
) -> None:
    """Process every turn of a manifest. Run it again to resume."""
    with showing_progress() as progress:
        statuses = prosparse.batch(
            manifest,
            out,
            stage=stage,
            jobs=jobs or _default_jobs(),
            scheduler=scheduler,
            overwrite=overwrite,
            progress=progress,
            **options,
        )
    print(", ".join(f"{count} {status}" for status, count in statuses.items()), file=sys.stderr)
    raise typer.Exit(int("error" in statuses))


def _default_jobs() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_DEFAULT_JOBS)


def _render(result: Result, form: str, *, trees: bool = False) -> str:
    if form == "json":
        return display.json_line(result.to_dict())
    return display.show_result(result, trees=trees)


def _emit(text: str, out: Path | None) -> None:
    if out is None:
        print(text)
        return
    with replacing(out) as scratch:
        scratch.write_text(text + "\n", encoding="utf-8", errors="backslashreplace")


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Results are UTF-8 whatever the locale, as they are in files.
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    logging.basicConfig(format="prosparse: %(message)s")
    if "train" not in sys.argv[1:2]:
        use_one_thread()
    try:
        app(prog_name="prosparse")
    except ProsparseError as error:
        print(f"prosparse: {error}", file=sys.stderr)
        sys.exit(1)
