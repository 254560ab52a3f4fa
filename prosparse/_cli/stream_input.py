"""What `prosparse stream` reads: audio and words from files or pipes, as they come."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import IO, Any

from prosparse._stream import Stream
from speechdata.audio import decoding, live, pipes
from speechdata.audio.decoding import RATE, Samples
from speechdata.errors import InputError, blaming
from speechdata.files import describe
from speechdata.formats.fields import to_seconds
from speechdata.formats.json_values import decoding_json
from speechdata.result import Result

PIPE = Path("-")
_LONGEST_LINE = 1_000_000
# The audio that follows a word, for its final pause.
_LOOK_AHEAD = 0.2


def run_stream(
    sound: Path | None,
    words: Path | None,
    rate: int,
    make: Callable[[int], Stream],
    channel: int | None = None,
    *,
    microphone: bool = False,
) -> Iterator[tuple[Stream, list[Result]]]:
    """After each chunk or word, the stream and the clauses that it has settled."""
    if microphone and (sound or words):
        raise InputError("--microphone takes the place of AUDIO and --words")
    if sound == words == PIPE:
        raise InputError("audio and words cannot both come from standard input")
    with ExitStack() as stack:

        def opened(path: Path) -> IO[bytes]:
            try:
                if path.is_file():
                    return stack.enter_context(path.open("rb"))
                # A pipe is never closed: that would wait for a thread that is still reading it.
                return open(
                    sys.stdin.fileno() if path == PIPE else path, "rb", closefd=path != PIPE
                )
            except OSError as error:
                raise InputError(describe(error), path) from None

        chunks: Iterator[Samples] = iter(())
        if microphone:
            rate, chunks = live.open_microphone()
        elif sound is not None and sound.is_file() and sound.suffix.lower() not in (".raw", ".pcm"):
            rate, chunks = RATE, _in_chunks(decoding.load(sound, channel))
        elif sound is not None:
            with blaming(sound):
                rate, chunks = pipes.read_pipe(opened(sound), rate, channel)
        if words is None and not (sound and sound.is_file()):
            chunks = stack.enter_context(closing(live.read_ahead(chunks)))
        stream = make(rate)
        heard = 0.0
        for line, word in _words(opened(words), words) if words else ():
            with blaming(words, line):
                end = to_seconds(word.get("end"), '"end"') or 0.0
                while heard < end + _LOOK_AHEAD and (chunk := next(chunks, None)) is not None:
                    heard += len(chunk) / rate
                    yield stream, stream.add_audio(chunk)
                yield stream, stream.add_words([word])
        for chunk in chunks:
            yield stream, stream.add_audio(chunk)
        yield stream, stream.finish()


def _in_chunks(samples: Samples) -> Iterator[Samples]:
    step = RATE // pipes.CHUNKS_PER_SECOND
    return (samples[at : at + step] for at in range(0, len(samples), step))


def _words(source: IO[bytes], path: Path) -> Iterator[tuple[int, dict[str, Any]]]:
    for number, line in enumerate(iter(lambda: source.readline(_LONGEST_LINE), b""), 1):
        if text := line.decode("utf-8-sig", "prosparse.western").strip():
            try:
                with decoding_json():
                    word = json.loads(text)
                if not isinstance(word, dict):
                    raise InputError(
                        'a line must be an object such as {"word": "hi", "start": 0, "end": 1}'
                    )
            except InputError as error:
                raise InputError(error.cause, path, number) from None
            yield number, word
