"""Each Grammar Matrix suite: the time to load its grammar, and that of its median sentence."""

import statistics

import common

import prosparse


def main() -> None:
    options = common.arguments(__doc__, turns=1000)
    print("| Suite | Sentences | Cached load, s | Median sentence, s | Slowest, s |")
    for suite in sorted((options.data / "matrix").glob("*/suite.jsonl")):
        rows = common.rows(suite, options.turns)
        # The first load fills the cache.
        for _ in range(2):
            pipeline = prosparse.Pipeline(
                grammar=suite.parent / "ace/config.tdl", prosody=False, exhaustive=True, nbest=100
            )
            with (loading := common.Stopwatch()):
                pipeline.parse(words=["?"])
        seconds = []
        for row in rows:
            with (watch := common.Stopwatch()):
                pipeline.parse(words=row["words"])
            seconds.append(watch.seconds)
        figures = loading.seconds, statistics.median(seconds), max(seconds)
        cells = [suite.parent.name, len(rows), *(f"{one:.3f}" for one in figures)]
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    main()
