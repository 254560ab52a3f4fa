"""Streams of timed words: their punctuation beside the offline one, their delay and their memory.

Each row of calls is a stream of its own, as it is a turn of its own offline. The memory is that of
one stream of LibriSpeech with its audio. With Whisper, that audio arrives as it would from a
microphone, by a clock that counts the CPU time: what comes while Whisper is busy has to wait.
"""

import argparse
import resource
from dataclasses import replace

import common  # It limits the threads, and must come before numpy.
import numpy as np
import trials

import prosparse
from speechdata.audio.decoding import RATE
from speechdata.result import Result, Segment
from speechdata.turn import Turn, Word
from training.evaluation.metrics import Tally
from training.evaluation.report import summarise

_SOON = 1.5
_PARTS = ["memory", "whisper", "marks", "no-marks"]


def streamed(stream: prosparse.Stream, words: list[Word]) -> tuple[dict, list[float]]:
    """All clauses as one result row, and how many seconds of speech had followed each."""
    stream.reset()
    found, delays = [], []
    for count, word in enumerate(words, 1):
        for clause in stream.add_words([word]):
            for segment in clause.segments:
                since = words[len(found) + segment.span[1] : count]
                delays.append(sum(later.end - later.start for later in since))
            found += clause.words
    found += [word for clause in stream.finish() for word in clause.words]
    whole = Segment((0, len(found)), "statement")
    return Result("", "scored", words=tuple(found), segments=(whole,)).to_dict(), delays


def punctuation(turns: list[Turn], stage: str, *, has_marks: bool) -> None:
    pipeline, stream = prosparse.Pipeline(), prosparse.Stream(stage=stage)
    watch = common.Stopwatch()
    live, offline, delays, seconds = Tally(), Tally(), [], 0.0
    for turn in turns:
        words = [replace(word, labels={}, written=None) for word in turn.words]
        if not has_marks:
            words = [replace(word, given_punctuation=None) for word in words]
        words.sort(key=lambda word: word.end)
        with watch:
            row, own = streamed(stream, words)
        live.add(turn, row)
        offline.add(turn, getattr(pipeline, stage)(words=words).to_dict())
        delays += own
        seconds += words[-1].end - words[0].start
    live_f1, offline_f1 = (summarise(each)["figures"]["punctuation_f1"] for each in (live, offline))
    print(
        f"{'with' if has_marks else 'without'} the recogniser's marks: punctuation F1 "
        f"{live_f1:.3f}, offline {offline_f1:.3f}; median delay {np.median(delays):.2f} s, "
        f"{np.mean(np.array(delays) <= _SOON):.1%} of {len(delays)} within {_SOON} s; "
        f"{seconds / watch.seconds:.0f} times real time",
        flush=True,
    )


def memory(options: argparse.Namespace) -> None:
    folder = options.data / "librispeech"
    turns = common.rows(folder / "test.jsonl", 218)
    stream, offset, peaks = prosparse.Stream(), 0.0, {}
    for samples, words in common.one_recording(folder, turns, 60 * options.minutes):
        heard = 0
        for word in words:
            until = round((word["end"] - offset) * RATE)
            stream.add_audio(samples[heard:until])
            stream.add_words([word])
            heard = until
        stream.add_audio(samples[heard:])
        peaks[int(offset // 300)] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        offset += len(samples) / RATE
    print("peak MB after each five minutes:", *peaks.values())


def with_whisper(options: argparse.Namespace) -> None:
    folder = options.data / "librispeech"
    turns = common.rows(folder / "test.jsonl", 218)
    parts = common.one_recording(folder, turns, options.seconds)
    samples = np.concatenate([part for part, _ in parts])
    for model in options.whisper_models:
        stream = prosparse.Stream(recognize=True, recognizer="whisper", whisper_model=model)
        # The first call compiles kernels and loads the grammar.
        stream.add_audio(samples[: 5 * RATE])
        stream.finish()
        stream.reset()
        watch, now, heard, shown_until = common.Stopwatch(), 0.0, 0, 0.0
        delays: dict[str, list[float]] = {"words shown": [], "clauses settled": []}
        while heard < len(samples):
            now = max(now, heard / RATE + 0.1)
            before = watch.seconds
            with watch:
                clauses = stream.add_audio(samples[heard : (heard := round(now * RATE))])
            now += watch.seconds - before
            delays["clauses settled"] += [now - clause.words[-1].end for clause in clauses]
            for word in [
                *(word for clause in clauses for word in clause.words),
                *stream.open_words,
            ]:
                if (word.start + word.end) / 2 > shown_until:
                    delays["words shown"].append(now - word.end)
                    shown_until = word.end
        for name, own in delays.items():
            median, late = np.percentile(own, [50, 95])
            print(f"Whisper {model}: {len(own)} {name} after {median:.1f} s, 95% by {late:.1f} s")
        print(f"  CPU time {watch.seconds:.0f} s for {len(samples) / RATE:.0f} s", flush=True)


def main() -> None:
    parser = common.parser(__doc__, turns=60)
    parser.add_argument("--split", default="test")
    parser.add_argument("--stage", default="parse")
    parser.add_argument("--minutes", type=int, default=30, help="the length of the long stream")
    parser.add_argument("--seconds", type=int, default=60, help="that of the stream for Whisper")
    parser.add_argument("--whisper-models", nargs="+", default=["base", "tiny"])
    parser.add_argument("--parts", nargs="+", choices=_PARTS, default=_PARTS)
    options = parser.parse_args()
    if "memory" in options.parts:
        memory(options)
    if "whisper" in options.parts:
        with_whisper(options)
    turns = trials.load(options.data / "calls" / f"{options.split}.jsonl", options.turns)
    for part in ("marks", "no-marks"):
        if part in options.parts:
            punctuation(turns, options.stage, has_marks=part == "marks")


if __name__ == "__main__":
    main()
