"""Audio that cannot wait: a microphone, and a pipe whose writer records in real time.

Both are read in the background, so that none is lost while the reader is busy.
"""

import logging
import queue
import threading
from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

from speechdata.audio.decoding import Samples
from speechdata.audio.pipes import CHUNKS_PER_SECOND
from speechdata.errors import InputError

# Five minutes. Beyond that, the source has to wait.
_MOST_WAITING_CHUNKS = 300 * CHUNKS_PER_SECOND
_MOST_JOINED_CHUNKS = 15 * CHUNKS_PER_SECOND
# The seconds that the source gets to stop.
_LONGEST_WAIT = 0.5
_log = logging.getLogger("prosparse")


def read_ahead(chunks: Iterator[Samples]) -> Generator[Samples, None, None]:
    """The same audio, read in a thread. Chunks that have piled up come as one, of up to 15 s.

    >>> sum(map(len, read_ahead(iter([np.zeros(3, np.float32)] * 5))))
    15
    """
    # None ends the audio.
    waiting: queue.Queue[Samples | Exception | None] = queue.Queue(_MOST_WAITING_CHUNKS)

    is_over = threading.Event()

    def read() -> None:
        try:
            for chunk in chunks:
                if is_over.is_set():
                    break
                waiting.put(chunk)
            if isinstance(chunks, Generator):
                chunks.close()
            waiting.put(None)
        except Exception as error:
            waiting.put(error)

    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    try:
        while True:
            items = [waiting.get()]
            while len(items) < _MOST_JOINED_CHUNKS and not waiting.empty():
                items.append(waiting.get())
            if sound := [item for item in items if isinstance(item, np.ndarray)]:
                yield np.concatenate(sound)
            if isinstance(items[-1], Exception):
                raise items[-1]
            if items[-1] is None:
                return
    finally:
        # PortAudio must not be shut down while it is being read. A silent pipe is not waited for.
        is_over.set()
        while not waiting.empty():
            waiting.get()
        reader.join(_LONGEST_WAIT)


def open_microphone() -> tuple[int, Iterator[Samples]]:
    """Return the sampling rate of the system's default input, and its endless chunks.

    Recording starts when the first chunk is asked for.
    """
    try:
        import sounddevice
    except (ImportError, OSError):
        raise InputError(
            "a microphone needs the PortAudio library (on Debian and Ubuntu: libportaudio2); "
            "or pipe the audio in, as with `arecord -f S16_LE -r 16000 | prosparse stream`"
        ) from None
    try:
        rate = round(sounddevice.query_devices(kind="input")["default_samplerate"])
    except (sounddevice.PortAudioError, ValueError) as error:
        raise InputError(f"no microphone was found: {error}") from None
    return rate, _recorded(sounddevice, rate)


def _recorded(sounddevice: Any, rate: int) -> Iterator[Samples]:
    try:
        with sounddevice.InputStream(rate, channels=1, dtype="float32") as source:
            while True:
                samples, has_overflowed = source.read(rate // CHUNKS_PER_SECOND)
                if has_overflowed:
                    _log.warning("some of the microphone's audio was lost")
                yield samples[:, 0]
    except sounddevice.PortAudioError as error:
        raise InputError(f"cannot record from the microphone: {error}") from None
