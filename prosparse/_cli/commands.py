"""The `prosparse` command. It imports little, so that `--help` answers at once."""

import atexit
import gc
import io
import json
import logging
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer import Argument, Option

import prosparse
from prosparse._cli import experiment_commands, flags, grammar_commands
from prosparse._cli.terminal import showing_progress
from prosparse._options import DEFAULT_BATCH_SIZE, OutputFormat, Stage
from prosparse._output import text as display
from prosparse._output.layout import Layout
from prosparse._threads import use_one_thread
from speechdata.errors import InputError, ProsparseError
from speechdata.files import AUTO, replacing
from speechdata.formats.cues import Style

_SUBTITLES = Style()
_OBJECTS_BETWEEN_COLLECTIONS = 100_000

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(grammar_commands.app, name="grammar")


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
    from prosparse._cli.demo import run_demo

    print(run_demo())


@app.command()
@flags.with_options(parser=True)
def parse(
    audio: flags.Audio = None,
    lattice: flags.Lattice = None,
    words: flags.Words = None,
    text: flags.Text = None,
    form: flags.ResultFormat = None,
    clean: flags.Clean = False,
    line_length: flags.LineLength = _SUBTITLES.line_length,
    lines: flags.Lines = _SUBTITLES.lines,
    reading_speed: flags.ReadingSpeed = _SUBTITLES.reading_speed,
    trees: Annotated[bool, Option("--trees", help="Show each clause's tree.")] = False,
    out: flags.ResultFiles = None,
    **options: Any,
) -> None:
    """Cut a turn into punctuated clauses, and parse them."""
    given = {"audio": audio, "lattice": lattice, "words": words, "text": text}
    layout = Layout(clean, trees, Style(line_length, lines, reading_speed))
    _run("parse", given, options, form, out, layout)


@app.command()
@flags.with_options(word_free=True)
def score(
    audio: flags.Audio = None,
    lattice: flags.Lattice = None,
    words: flags.Words = None,
    text: flags.Text = None,
    form: flags.ResultFormat = None,
    clean: flags.Clean = False,
    line_length: flags.LineLength = _SUBTITLES.line_length,
    lines: flags.Lines = _SUBTITLES.lines,
    reading_speed: flags.ReadingSpeed = _SUBTITLES.reading_speed,
    out: flags.ResultFiles = None,
    **options: Any,
) -> None:
    """Run the detectors alone, with no grammar."""
    given = {"audio": audio, "lattice": lattice, "words": words, "text": text}
    layout = Layout(clean, subtitles=Style(line_length, lines, reading_speed))
    _run("score", given, options, form, out, layout)


@app.command()
def features(
    audio: flags.Audio = None,
    lattice: flags.Lattice = None,
    words: flags.Words = None,
    text: flags.Text = None,
    corpus: Annotated[
        list[Path] | None,
        Option(help="Instead of a turn: all words of a corpus, with their labels."),
    ] = None,
    tiers: flags.Tiers = None,
    tasks: flags.Tasks = None,
    language: flags.Language = None,
    frames: Annotated[
        bool, Option("--frames", help="A row every 10 ms: time, f0, energy.")
    ] = False,
    intarc: Annotated[
        bool, Option("--intarc", help="Frames, with INTARC's eleven features too.")
    ] = False,
    pitch: flags.PitchFlag = "swift-f0",
    channel: flags.Channel = None,
    recognizer: flags.RecognizerFlag = "auto",
    input_format: flags.InputFormat = None,
    encoding: flags.Encoding = AUTO,
    out: flags.Output = None,
) -> None:
    """Export the prosodic features of each word or frame as CSV."""
    columns = prosparse.features(
        audio,
        lattice=lattice,
        words=words,
        text=text,
        corpus=corpus or (),
        tiers=flags.assignments(tiers, "--tier"),
        tasks=tasks or (),
        language=language,
        frames=frames,
        intarc=intarc,
        pitch=pitch,
        channel=channel,
        recognizer=recognizer,
        input_format=input_format,
        encoding=encoding,
    )
    _emit(display.as_csv(columns), out)


app.command()(experiment_commands.corpus)
app.command()(experiment_commands.train)
app.command()(experiment_commands.crossval)
app.command()(experiment_commands.evaluate)


@app.command()
@flags.with_options(parser=True, word_free=True)
def batch(
    manifest: Annotated[Path, Argument(metavar="MANIFEST", help="JSON Lines, one turn a row.")],
    out: Annotated[Path, Option("--out", "-o", help="The result rows, as JSON Lines.")],
    stage: flags.StageFlag = "parse",
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    batch_size: flags.BatchSize = DEFAULT_BATCH_SIZE,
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
            jobs=jobs or flags.default_jobs(),
            scheduler=scheduler,
            batch_size=batch_size,
            overwrite=overwrite,
            progress=progress,
            **options,
        )
    print(", ".join(f"{count} {status}" for status, count in statuses.items()), file=sys.stderr)
    raise typer.Exit(int("error" in statuses))


@app.command()
@flags.with_options(parser=True)
def stream(
    audio: Annotated[
        Path | None, Argument(metavar="[AUDIO]", help="A file, or - for WAV or raw 16-bit samples.")
    ] = None,
    words: Annotated[
        Path | None, Option(help="A timed word a line, as JSON; - for a pipe.")
    ] = None,
    rate: Annotated[int, Option(help="The sampling rate of raw samples.")] = 16_000,
    stage: flags.StageFlag = "parse",
    provisional: Annotated[
        bool, Option("--provisional", help="Also print the analysis so far, when it changes.")
    ] = False,
    microphone: Annotated[
        bool, Option("--microphone", help="Record from the default input, until Ctrl-C.")
    ] = False,
    form: Annotated[
        Literal["text", "json"] | None,
        Option("--format", help="By default text on a terminal, and else a JSON line a clause."),
    ] = None,
    **options: Any,
) -> None:
    """Print each clause as soon as it is settled. By default, of standard input."""
    from prosparse._cli import stream_output
    from prosparse._cli.stream_input import PIPE, run_stream
    from speechdata.audio.decoding import channel_number

    def make(audio_rate: int) -> "prosparse.Stream":
        return prosparse.Stream(rate=audio_rate, recognize=words is None, stage=stage, **options)

    channel = options["channel"] and channel_number(options["channel"])
    sound = audio if audio or words or microphone else PIPE
    updates = stream_output.finishing(
        run_stream(sound, words, rate, make, channel, microphone=microphone)
    )
    if form == "text" or (form is None and sys.stdout.isatty() and not provisional):
        stream_output.print_text(updates)
    else:
        stream_output.print_rows(updates, provisional=provisional)


@app.command()
def styles(
    corpora: flags.Corpora,
    out: Annotated[Path, Option("--out", "-o", help="The file for --styles.")],
    test: Annotated[
        list[Path] | None, Option(help="Report the perplexity on these new speakers.")
    ] = None,
    variant: Annotated[
        str, Option(help="2POS, 3POS or POS/word adapt to a cluster, own-words to the speaker.")
    ] = "POS/word",
    clusters: int = 4,
    grammar: Annotated[str, Option(help="Its categories are the parts of speech.")] = "english",
    form: flags.Format = "text",
) -> None:
    """Cluster speakers by their style."""
    with showing_progress() as progress:
        report = prosparse.train_styles(
            corpora,
            out,
            test=test or (),
            variant=variant,
            clusters=clusters,
            grammar=grammar,
            progress=progress,
        )
    print(json.dumps(report) if form == "json" else display.show_styles(report))


@app.command()
def ngram(
    model: Annotated[str, Argument(help="A model's folder, or en or de.")] = "en",
    task: Annotated[str, Option(help="Whose labels stand among the words.")] = "boundary",
    out: flags.Output = None,
) -> None:
    """Export a model's trigram of words and boundaries as ARPA."""
    _emit(prosparse.export_ngram(model, task=task).rstrip("\n"), out)


for _command in (*app.registered_commands, *grammar_commands.app.registered_commands):
    _command.cls = flags.WarnsOfRepeats


def _run(
    stage: Stage,
    given: dict[str, Any],
    options: dict[str, Any],
    form: OutputFormat | None,
    out: list[Path] | None,
    layout: Layout,
) -> None:
    from prosparse._output import writing
    from prosparse._output.report_files import check_outputs

    paths = list(dict.fromkeys(out or ()))
    # An input may be an output too: a TextGrid gains its new tiers in place.
    check_outputs(paths, inputs=())
    if form == "png" and not paths and sys.stdout.isatty():
        raise InputError("a picture needs a file: add -o FIGURE.png")
    with showing_progress() as progress:
        pipeline = prosparse.Pipeline(**options)
        results = list(pipeline.parse_all(**given, stage=stage, progress=progress))
    for result in results:
        # Plain text and subtitles would not show either of these.
        if result.confidence is not None and result.status != "parsed":
            cause = f"not accepted by the grammar (confidence {result.confidence:.2f})"
            print(f"prosparse: {result.id}: {cause}", file=sys.stderr)
        if options.get("translate") and result.words and result.translation is None:
            print(f"prosparse: {result.id}: no translation was found", file=sys.stderr)
    if not paths:
        sys.stdout.buffer.write(writing.encode(results, form or "text", layout))
    has_failed = False
    for path in paths:
        named = writing.format_of(path)
        chosen = (form or named) if len(paths) == 1 else (named or form)
        try:
            writing.save(results, path, chosen or "text", layout)
        except ProsparseError as error:
            # The results may have taken long, so the other files are still written.
            where = "" if error.path else f"{path}: "
            print(f"prosparse: {where}{error}", file=sys.stderr)
            has_failed = True
    raise typer.Exit(int(has_failed))


def _emit(text: str, out: Path | None) -> None:
    if out is None:
        print(text)
        return
    with replacing(out) as scratch:
        scratch.write_text(text + "\n", encoding="utf-8", errors="backslashreplace")


def main() -> None:
    """Run the command. An error that the user can mend is one line, and exit status 1."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Results are UTF-8 whatever the locale, as they are in files.
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    logging.basicConfig(format="prosparse: %(message)s")
    if sys.argv[1:2] not in (["train"], ["crossval"]):
        use_one_thread()
    # Importing torch makes many objects that never die. At its default settings the collector
    # spends a fifth of a short command on them, as they come and again at the exit.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    try:
        app(prog_name="prosparse")
    except ProsparseError as error:
        print(f"prosparse: {error}", file=sys.stderr)
        sys.exit(1)
