"""The flags that several commands share."""

import inspect
import logging
import os
from collections import Counter
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option
from typer.core import TyperCommand

from prosparse._options import Detector, OutputFormat, Pitch, Recognizer, Settings, Stage, Strategy
from speechdata.errors import InputError

Audio = Annotated[
    Path | None, Argument(metavar="[AUDIO]", help="A recording or a video, in any format.")
]
Lattice = Annotated[Path | None, Option(help="Lattices: SLF, Sphinx, Kaldi, PLF or n-best lists.")]
Words = Annotated[
    Path | None,
    Option(help="Words: a recogniser's JSON, subtitles, CTM, TextGrid, ELAN, labels, CSV or .txt."),
]
Text = Annotated[str | None, Option(help="The transcript. With audio, it is aligned.")]
Format = Annotated[
    Literal["text", "json"], Option("--format", help="For a person, or for a program.")
]
ResultFormat = Annotated[
    OutputFormat | None, Option("--format", help="By default the suffix of --out, or else text.")
]
Clean = Annotated[bool, Option("--clean", help="Leave reparanda and filled pauses out of text.")]
LineLength = Annotated[int, Option(help="The most characters in a line of a subtitle.")]
Lines = Annotated[int, Option(help="The most lines in a subtitle.")]
ReadingSpeed = Annotated[
    float, Option(help="Hold a subtitle until it can be read at so many characters a second.")
]
InputFormat = Annotated[
    str | None,
    Option(help="That of --words or --lattice, such as text, srt or ctm. By default it is told."),
]
Encoding = Annotated[
    str, Option(help="That of input files which are not Unicode, such as cp1251 or gbk.")
]
Output = Annotated[Path | None, Option("--out", "-o", help="Write to this file.")]
ResultFiles = Annotated[
    list[Path] | None,
    Option("--out", "-o", help="Write to this file. It can be given several times."),
]
Corpora = Annotated[
    list[Path],
    Argument(
        metavar="CORPUS...", help="Manifests with labels, or folders of TextGrid or Partitur files."
    ),
]
Tiers = Annotated[
    list[str] | None,
    Option(
        "--tier",
        metavar="KIND=NAME",
        help="The tier of words, boundary, accent, focus, mood, punctuation or your own task.",
    ),
]
Tasks = Annotated[
    list[str] | None,
    Option("--task", metavar="NAME", help="A label of your own: a tier, or a key of the words."),
]
BatchSize = Annotated[
    int, Option(help="The turns that go through the networks together. Raise it for a GPU.")
]
Language = Annotated[
    str | None, Option(help="Such as en or de. By default it is the input's, or is detected.")
]
Device = Annotated[str, Option(help="Where the networks run: cpu, cuda, cuda:1, mps or auto.")]
Jobs = Annotated[
    int | None, Option(min=1, help="Worker processes. By default one a core, up to 8.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster of this scheduler.")
]
Channel = Annotated[
    str | None,
    Option(help="The audio's channel: 1, 2, ... or left or right. By default a CTM's, or the mix."),
]
RecognizerFlag = Annotated[
    Recognizer,
    Option(
        "--recognizer",
        help="What finds the words of audio alone. auto is Whisper, or PocketSphinx if offline.",
    ),
]
PitchFlag = Annotated[
    Pitch, Option("--pitch", help="The F0 tracker. Models are trained with swift-f0.")
]
StageFlag = Annotated[Stage, Option("--stage", help="Run the detectors alone, or the parser too.")]

_DETECTOR_FLAGS = {
    "language": Language,
    "model": Annotated[
        str | None, Option(help="A trained model's folder. By default the language's own.")
    ],
    "device": Device,
    "detector": Annotated[
        Detector, Option(help="The classifiers to use. 'both' is the paper's MLP and n-gram.")
    ],
    "pitch": PitchFlag,
    "channel": Channel,
    "density": Annotated[float, Option(help="Prune lattices to this many hypotheses a word.")],
    "weights": Annotated[
        list[str] | None,
        Option(
            "--weight",
            metavar="NAME=VALUE",
            help="Override a weight of the model, such as ngram (α) or prosody (β).",
        ),
    ],
    "recognizer": RecognizerFlag,
    "whisper_model": Annotated[
        str | None,
        Option(
            help="A size, a name on the hub or a folder. By default base, and small for German."
        ),
    ],
    "language_model": Annotated[
        str | None, Option(metavar="ARPA", help="Rescore lattices with this n-gram.")
    ],
    "reference_date": Annotated[
        str | None, Option(help="The day of the talk, as 2026-03-04. Times then come in ISO 8601.")
    ],
    "styles": Annotated[
        str | None, Option(help="Adapt to each speaker, by a file of `prosparse styles`.")
    ],
    "symbols": Annotated[str | None, Option(help="The words.txt of a Kaldi lattice.")],
    "frame_shift": Annotated[float, Option(help="The seconds of a Kaldi frame: 0.01 or 0.03.")],
    "word_tier": Annotated[
        str | None, Option(help="The tier of words in a TextGrid or ELAN file.")
    ],
    "input_format": InputFormat,
    "encoding": Encoding,
}
_WORD_FREE_FLAGS = {
    "word_free": Annotated[
        bool, Option("--word-free", help="Find boundaries and foci with no words at all.")
    ]
}
_PARSER_FLAGS = {
    "grammar": Annotated[str | None, Option(help="A grammar file, or the name of one that ships.")],
    "min_confidence": Annotated[
        float | None,
        Option(
            help="With your own grammar on audio, reject a sentence that is less probable. "
            "By default 0.8, and 0 without Whisper."
        ),
    ],
    "strategy": Annotated[Strategy, Option(help="How the lattice is searched.")],
    "semantic_workers": Annotated[
        int, Option(help="Run the tandem's second parser in this many processes.")
    ],
    "translate": Annotated[
        bool, Option("--translate", help="Translate German about appointments into English.")
    ],
    "robust": Annotated[bool, Option(help="Repair what the grammar rejects.")],
    "prosody": Annotated[
        bool, Option(help="Without prosody there are no PSCBs, and phrases adjoin freely.")
    ],
    "nbest": Annotated[int, Option(help="Also give this many analyses of the whole turn.")],
    "budget": Annotated[float, Option(help="Multiply the search's budget of steps by this.")],
    "time_limit": Annotated[
        float | None, Option(help="Stop the search of a turn after this many seconds.")
    ],
    "exhaustive": Annotated[
        bool,
        Option("--exhaustive", help="The strict grammar alone, with no budget and no pruning."),
    ],
}

Command = Callable[..., None]
_MOST_DEFAULT_JOBS = 8


class WarnsOfRepeats(TyperCommand):
    """A command that says so when it drops the earlier values of a repeated flag."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, given = self.make_parser(ctx).parse_args(args=list(args))
        for flag, count in Counter(given).items():
            if count > 1 and not flag.multiple and not getattr(flag, "is_flag", False):
                logging.getLogger(__name__).warning(
                    "%s takes one value, so only the last is used: %s",
                    "/".join(flag.opts),
                    values[str(flag.name)],
                )
        return super().parse_args(ctx, args)


def default_jobs() -> int:
    """One worker a core, up to a limit."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_DEFAULT_JOBS)


def with_options(*, parser: bool = False, word_free: bool = False) -> Callable[[Command], Command]:
    """Give a command the flags of a pipeline, which it receives as its `**options`."""
    flags = (
        _DETECTOR_FLAGS
        | (_WORD_FREE_FLAGS if word_free else {})
        | (_PARSER_FLAGS if parser else {})
    )

    def decorate(command: Command) -> Command:
        @wraps(command)
        def wrapper(**arguments: Any) -> None:
            weights = assignments(arguments["weights"], "--weight")
            try:
                arguments["weights"] = {
                    name: float(value) for name, value in weights.items()
                } or None
            except ValueError as error:
                raise InputError(f"--weight needs a number: {error}") from None
            command(**arguments)

        declared = list(inspect.signature(command).parameters.values())[:-1]
        shared = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=getattr(Settings(), name),
                annotation=flag,
            )
            for name, flag in flags.items()
        ]
        wrapper.__signature__ = inspect.Signature(declared + shared)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {flag.name: flag.annotation for flag in declared + shared}
        return wrapper

    return decorate


def assignments(items: list[str] | None, flag: str) -> dict[str, str]:
    """Read the values of a flag that takes NAME=VALUE.

    >>> assignments(["prosody=2"], "--weight")
    {'prosody': '2'}
    """
    for item in items or []:
        if "=" not in item:
            raise InputError(f"{flag} takes NAME=VALUE, not {item!r}")
    return dict(item.split("=", 1) for item in items or [])
