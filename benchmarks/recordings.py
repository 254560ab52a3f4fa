"""Long recordings, word times that swallow the pauses, and the time that `--help` takes."""

import json
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import common
import soundfile

import prosparse
from speechdata.audio import decoding

COMMAND = (sys.executable, "-m", "prosparse")


def memory(folder: Path, turns: list[dict], scratch: Path) -> None:
    for minutes in (1, 60):
        words = []
        with soundfile.SoundFile(scratch / "long.wav", "w", decoding.RATE, 1) as sound:
            for samples, own in common.one_recording(folder, turns, 60 * minutes):
                sound.write(samples)
                words += own
        (scratch / "long.json").write_text(json.dumps(words))
        inputs = {"with timed words": ("--words", scratch / "long.json"), "of audio alone": ()}
        for name, flags in inputs.items():
            seconds, megabytes = common.run(*COMMAND, "parse", scratch / "long.wav", *flags)
            print(f"{minutes} minutes {name}: {seconds:.0f} s, peak {megabytes:.0f} MB", flush=True)


def swallowed(words: list[dict], length: float, share: float) -> list[dict]:
    """Each pause goes to the words beside it: `share` of it to the one before."""
    inner = [a["end"] + share * (b["start"] - a["end"]) for a, b in pairwise(words)]
    spans = zip([0.0, *inner], [*inner, length], strict=True)
    return [
        one | {"start": start, "end": end} for one, (start, end) in zip(words, spans, strict=True)
    ]


def pauses(folder: Path, turns: list[dict], scratch: Path) -> None:
    for name, share in (
        ("true times", None),
        ("into the word before", 1),
        ("into the next word", 0),
    ):
        rows = []
        for turn in turns:
            path = folder.absolute() / turn["audio"]
            words = turn["words"]
            if share is not None:
                words = swallowed(words, soundfile.info(path).duration, share)
            rows.append(json.dumps(turn | {"audio": str(path), "words": words}))
        (scratch / "corpus.jsonl").write_text("\n".join(rows))
        figures = prosparse.evaluate(scratch / "corpus.jsonl", stage="score")["figures"]
        print(f"pauses, {name}: any_mark_f1 {figures['any_mark_f1']:.3f}", flush=True)


def help_seconds() -> float:
    started = time.perf_counter()
    subprocess.run([*COMMAND, "--help"], capture_output=True, check=True)
    return time.perf_counter() - started


def main() -> None:
    options = common.arguments(__doc__, turns=218)
    folder = options.data / "librispeech"
    turns = common.rows(folder / "test.jsonl", options.turns)
    print(f"--help: {min(help_seconds() for _ in range(5)):.2f} s")
    with tempfile.TemporaryDirectory() as scratch:
        memory(folder, turns, Path(scratch))
        pauses(folder, turns, Path(scratch))


if __name__ == "__main__":
    main()
