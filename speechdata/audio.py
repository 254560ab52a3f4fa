"""Recordings, as 16 kHz mono samples."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray

from speechdata.errors import InputError
from speechdata.files import AnyPath, describe
from speechdata.lattice import Arc
from speechdata.turn import Seconds, Word

RATE = 16_000
# Recognisers round the end of the last word up, some generously.
_OVERHANG = 0.5
_SMOOTHING_FRAMES = 10
_MARGIN_FRAMES = 30
Samples = NDArray[np.float32]


def load(path: AnyPath) -> Samples:
    """Read any format, rate and channel count that soundfile knows."""
    try:
        with Path(path).open("rb") as stream:
            if not stream.peek(1):
                raise InputError("the file is empty", path)
            channels, rate = soundfile.read(stream, dtype="float32", always_2d=True)
    except soundfile.LibsndfileError as error:
        raise InputError(f"cannot read audio: {error.error_string.lower()}", path) from None
    except (OSError, TypeError, ValueError) as error:
        raise InputError(describe(error), path) from None
    if not channels.size:
        raise InputError("the recording has no samples", path)
    if not np.isfinite(channels).all():
        raise InputError("the recording has samples that are NaN or infinite", path)
    samples = channels.mean(axis=1)
    if channels.shape[1] > 1:
        # Channels of opposite polarity would cancel.
        powers = np.square(channels).mean(axis=0)
        if np.square(samples).mean() < 0.01 * powers.max():
            samples = np.ascontiguousarray(channels[:, powers.argmax()])
    return samples if rate == RATE else soxr.resample(samples, rate, RATE)


def check_within(words: Iterable[Word | Arc], length: Seconds, path: AnyPath) -> None:
    """Refuse words beyond the recording: they belong to another, or are not in seconds."""
    for word in words:
        if word.word is not None and word.end is not None and word.end > length + _OVERHANG:
            cause = (
                f"{word.word!r} ends at {word.end:g} s, but the recording ends at {length:.2f} s"
            )
            raise InputError(cause, path)


def spoken_part(samples: Samples) -> slice:
    """The recording without long silences at its ends. It starts on a whole 10 ms frame."""
    hop = RATE // 100
    frames = np.diff(samples[: len(samples) // hop * hop].reshape(-1, hop), axis=1)
    if len(frames) < _SMOOTHING_FRAMES:
        return slice(0, len(samples))
    power = np.convolve(np.square(frames).mean(axis=1), np.ones(_SMOOTHING_FRAMES), mode="same")
    level = 10 * np.log10(power + 1e-12)
    quiet, loud = np.quantile(level, [0.1, 0.98])
    audible = np.flatnonzero(level >= max(quiet + 0.3 * (loud - quiet), loud - 35))
    return slice(max(0, audible[0] - _MARGIN_FRAMES) * hop, (audible[-1] + _MARGIN_FRAMES) * hop)
