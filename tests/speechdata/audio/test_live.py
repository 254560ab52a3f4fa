"""Reading ahead, and a microphone that is a stand-in for PortAudio's."""

import sys
import threading
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest

from speechdata.audio import live
from speechdata.errors import InputError


def test_what_piles_up_comes_as_one_chunk_and_an_error_comes_after_it():
    is_busy, is_done = threading.Event(), threading.Event()

    def source():
        yield np.array([0.0])
        is_busy.wait()
        yield from np.array([[1.0], [2.0], [3.0]])
        is_done.set()
        raise InputError("the pipe broke")

    chunks = live.read_ahead(source())
    assert next(chunks).tolist() == [0]
    is_busy.set()
    is_done.wait()
    assert next(chunks).tolist() == [1, 2, 3]
    with pytest.raises(InputError, match="the pipe broke"):
        next(chunks)


def test_the_source_is_closed_when_the_reader_stops():
    is_closed = threading.Event()

    def endless():
        try:
            while True:
                yield np.zeros(1)
        finally:
            is_closed.set()

    source = endless()
    chunks = live.read_ahead(source)
    next(chunks)
    chunks.close()
    assert is_closed.wait(10)


def test_a_microphone_is_read_at_its_own_rate(monkeypatch):
    device = SimpleNamespace(read=lambda count: (np.ones((count, 1), np.float32), False))
    stand_in = SimpleNamespace(
        PortAudioError=RuntimeError,
        query_devices=lambda kind: {"default_samplerate": 44100.0},
        InputStream=lambda *_, **__: nullcontext(device),
    )
    monkeypatch.setitem(sys.modules, "sounddevice", stand_in)
    rate, chunks = live.open_microphone()
    assert (rate, next(chunks).shape) == (44100, (4410,))


def test_without_portaudio_the_message_says_what_to_do(monkeypatch):
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    with pytest.raises(InputError, match="libportaudio2"):
        live.open_microphone()
