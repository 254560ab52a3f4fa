"""The exhaustive search on large grammars, beside NLTK's fastest chart parser for each.

NLTK only builds its chart. prosparse also counts the readings and builds the best tree, and
starts with no unification remembered.
"""

import gc
import json
import os
import sys
import tempfile
from pathlib import Path

import common
import nltk

from parsing.glr.budget import Limits
from parsing.readers.loading import load_grammar
from parsing.search.parser import Parser
from speechdata.lattice import Lattice
from speechdata.turn import Word
from speechdata.weights import Weights

PEERS = {
    "atis.cfg": (nltk.CFG, nltk.parse.IncrementalLeftCornerChartParser),
    "commandtalk.cfg": (nltk.CFG, nltk.parse.IncrementalLeftCornerChartParser),
    "alvey.fcfg": (nltk.grammar.FeatureGrammar, nltk.parse.FeatureBottomUpLeftCornerChartParser),
}


def compare(path: Path, sentences: list[list[str]]) -> None:
    kind, peer_class = PEERS[path.name]
    ours, theirs = common.Stopwatch(), common.Stopwatch()
    parser = Parser(load_grammar(path), cache=True)
    gc.collect()  # Or the first sentences would pay for a scan of all that loading has made.
    for words in sentences:
        lattice = Lattice.from_words([Word(word) for word in words])
        with ours:
            parser.parse(lattice, Weights(), Limits(exhaustive=True))
    peer = peer_class(kind.fromstring(path.read_text("latin-1")), max_time=None)
    gc.collect()
    for words in sentences:
        try:
            with theirs:
                peer.chart_parse(words)
        except ValueError:
            continue  # An unknown word.
    ratio = theirs.seconds / ours.seconds
    print(
        f"{path.name}, {len(sentences)} sentences: {ours.seconds:.2f} s, "
        f"NLTK {theirs.seconds:.1f} s, ratio {ratio:.0f}",
        flush=True,
    )


def whole_command(path: Path, scratch: Path) -> None:
    manifest, first, out = (
        path.with_suffix(".jsonl"),
        scratch / "first.jsonl",
        scratch / "out.jsonl",
    )
    first.write_text(json.dumps(common.rows(manifest, 1)[0]))
    command = [sys.executable, "-m", "prosparse", "batch", "--grammar", path, "--out", out]
    command += ["--exhaustive", "--no-prosody", "--jobs", 1, "--overwrite"]
    (cold, _), (warm, _) = common.run(*command, first), common.run(*command, first)
    _, megabytes = common.run(*command, manifest)
    pairs = list(zip(common.rows(manifest, 10**6), common.rows(out, 10**6), strict=True))
    right = sum(gold["readings"] == found["readings"] for gold, found in pairs)
    print(f"{path.name}: {right} of {len(pairs)} counts as listed, peak {megabytes:.0f} MB")
    print(f"{path.name}: start {cold:.1f} s, with cached tables {warm:.1f} s", flush=True)


def main() -> None:
    """--turns limits the sentences of Alvey alone, as NLTK needs up to minutes for each."""
    options = common.arguments(__doc__, turns=12)
    paths = [options.data / "grammars" / name for name in PEERS]
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["PROSPARSE_CACHE"] = scratch
        for path in paths:
            whole_command(path, Path(scratch))
        for path in paths:
            rows = common.rows(
                path.with_suffix(".jsonl"), options.turns if path.suffix == ".fcfg" else 10**6
            )
            compare(path, [[word["word"] for word in row["words"]] for row in rows])


if __name__ == "__main__":
    main()
