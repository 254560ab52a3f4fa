"""What carries over between corpora: small text models, each trained without one kind of speech.

All read the same number of words, and punctuate text with no help from the detectors.
"""

import argparse
import tempfile
from pathlib import Path

import common  # noqa: F401  It limits the threads, and must come before numpy.
import torch

import prosparse
from prosody import storage
from prosody.classifiers.bert import TextEncoder
from prosody.text.text_model import TextModel
from training.corpora.corpus import read_corpus
from training.loop import Run
from training.progress import silent
from training.text.fit_network import fit_network, new_network
from training.text.passages import Source

KINDS = {"calls": ("calls", "earnings"), "podcasts": ("podcasts",), "books": ("librispeech",)}
TESTS = ("calls", "podcasts", "librispeech", "iwslt")
ENCODER = "sentence-transformers/all-MiniLM-L6-v2"


def train(sources: list[Source], words: int, folder: Path) -> None:
    run = Run(0, 1, torch.device("cpu"), folder, silent)
    run.random("new text network")
    network = new_network(TextEncoder.fetch(ENCODER), sources, adapters=False)
    fit_network(run, network, sources, words)
    model = storage.load(Path(__file__).parents[1] / "models/en")
    model.text = TextModel(network)
    storage.save(model, folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with calls/ and podcasts/")
    parser.add_argument("--words", type=int, default=200_000, help="that each model reads")
    options = parser.parse_args()
    sources = {
        kind: [Source(read_corpus(options.data / name / "train.jsonl.gz")) for name in names]
        for kind, names in KINDS.items()
    }
    for left_out in ("nothing", *KINDS):
        kept = [source for kind in KINDS if kind != left_out for source in sources[kind]]
        with tempfile.TemporaryDirectory() as folder:
            train(kept, options.words, Path(folder))
            for name in TESTS:
                test = options.data / name / "test.jsonl"
                report = prosparse.evaluate(test, model=folder, stage="score", input="text")
                f1 = report["figures"]["punctuation_f1"]
                print(f"{left_out} left out, {name}: punctuation_f1 {f1:.3f}", flush=True)


if __name__ == "__main__":
    main()
