"""The throughput of `prosparse batch` on one and two workers, and its memory on many turns."""

import argparse
import json
import sys
import tempfile
import time
from itertools import cycle, islice
from pathlib import Path

import common

# Cheap turns, so that 100,000 of them show the memory of the batch and not of the parser.
GRAMMAR = "T -> W (T_1)\n%guess W : *\n"


def batch(
    turns: list[dict], count: int, scratch: Path, *options: object
) -> tuple[float, float, list[dict]]:
    """The seconds on the clock, the peak megabytes of one process, and the first rows."""
    manifest, out = scratch / "manifest.jsonl", scratch / "out.jsonl"
    with manifest.open("w") as stream:
        for number, turn in enumerate(islice(cycle(turns), count)):
            stream.write(json.dumps({**turn, "id": number}) + "\n")
    started = time.perf_counter()
    _, megabytes = common.run(
        sys.executable, "-m", "prosparse", "batch", manifest, "--out", out, "--overwrite", *options
    )
    seconds = time.perf_counter() - started
    with out.open() as stream:
        return (
            seconds,
            megabytes,
            [{**json.loads(line), "seconds": 0} for line in islice(stream, len(turns))],
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    turns = common.rows(parser.parse_args().data / "ami" / "test.jsonl", 2000)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        (grammar := scratch / "any.gram").write_text(GRAMMAR)
        for count in (10_000, 100_000):
            _, megabytes, _ = batch(
                turns[:200], count, scratch, "--jobs", 2, "--no-prosody", "--grammar", grammar
            )
            print(f"{count} turns: peak {megabytes:.0f} MB", flush=True)
        (one, _, rows), (two, _, same) = (
            batch(turns, len(turns), scratch, "--jobs", jobs) for jobs in (1, 2)
        )
    print(f"turns a second: {len(turns) / one:.1f} on one worker, {len(turns) / two:.1f} on two")
    print(f"ratio {one / two:.2f}; the rows are {'the same' if rows == same else 'DIFFERENT'}")


if __name__ == "__main__":
    main()
