"""What `prosparse stream` prints: rows for a program, or running text for a person."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack

from prosparse._output import text as display
from prosparse._stream import Stream
from speechdata.errors import InputError
from speechdata.formats import transcript
from speechdata.result import Result

Update = tuple[Stream, list[Result]]


def finishing(updates: Iterable[Update]) -> Iterator[Update]:
    """After Ctrl-C, which ends a live recording, or bad input, the open words come out first."""
    stream = None
    try:
        for stream, clauses in updates:
            yield stream, clauses
    except (KeyboardInterrupt, InputError):
        if stream is not None:
            yield stream, stream.finish()
        raise


def print_rows(updates: Iterable[Update], *, provisional: bool) -> None:
    """Print each clause as a JSON line, and if asked, each new analysis of the open words."""
    shown = None
    for stream, clauses in updates:
        for clause in clauses:
            print(display.json_line(clause.to_dict()), flush=True)
        if provisional and (words := stream.open_words) and words != shown:
            shown = words
            row = {**stream.provisional().to_dict(), "provisional": True}
            print(display.json_line(row), flush=True)


def print_text(updates: Iterable[Update]) -> None:
    """Print a sentence a line. A terminal shows the unfinished one, with its open words dimmed."""
    from rich.live import Live
    from rich.text import Text

    sentence: list[str] = []
    with ExitStack() as stack:
        live = None
        if sys.stdout.isatty():
            live = stack.enter_context(Live(auto_refresh=False, transient=True))
        for stream, clauses in updates:
            for clause in clauses:
                sentence += transcript.written(clause)
                if clause.words[-1].punctuation in transcript.SENTENCE_MARKS:
                    print(*sentence, flush=True)
                    sentence = []
            if live is not None:
                words = (Text(word.word, "dim") for word in stream.open_words)
                live.update(Text(" ").join([*map(Text, sentence), *words]), refresh=True)
