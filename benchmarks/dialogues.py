"""Synthetic dialogue: Verbmobil's text, spoken by flite with noise added. Needs `flite`.

There is no recorded dialogue among the data, so this stands in for it. The test split has other
rows and another voice than the train split. Each turn gets a lattice from PocketSphinx, whose
vocabulary and trigram are those of the text that the grammar was trained on.
"""

import argparse
import json
import math
import subprocess
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path

import common  # noqa: F401 (it limits the threads, and must come before numpy)
import numpy as np
import pocketsphinx
import soundfile
from pocketsphinx.lm import ArpaBoLM

from speechdata.audio import decoding
from speechdata.formats import slf_writer
from speechdata.lattices import rescoring
from speechdata.lattices.rescoring import SENTENCE_END, SENTENCE_START, LanguageModel
from speechdata.recognition import sphinx
from speechdata.turn import Turn, Word
from speechdata.weights import Weights
from training.corpora.corpus import read_corpus
from training.corpora.recordings import with_noise

# The grammar's probabilities and the trigram have seen Verbmobil's train split. So the lattices
# to train on are made from its dev split.
SPLITS = {"train": ("dev", ("slt", "awb", "kal16")), "test": ("test", ("rms",))}
FEWEST_WORDS, MOST_WORDS = 8, 22
NOISE_DB = (22, 32)
DISCOUNT = 0.75
DENSITY = 12


class DomainTrigram:
    """A trigram of some turns, with absolute discounting, that backs off to PocketSphinx's."""

    def __init__(self, turns: Iterable[Sequence[Word]]) -> None:
        self._counts: dict[tuple[str, ...], Counter[str]] = defaultdict(Counter)
        for turn in turns:
            words = [SENTENCE_START, *(word.word for word in turn), SENTENCE_END]
            for index in range(1, len(words)):
                history = tuple(reversed(words[max(0, index - 2) : index]))
                for length in range(len(history) + 1):
                    self._counts[history[:length]][words[index]] += 1
        self._totals = {history: counts.total() for history, counts in self._counts.items()}

    def __call__(self, word: str, history: tuple[str, ...]) -> float:
        probability = general = math.exp(sphinx.trigram_score(word, history))
        for length in range(len(history) + 1):
            if counts := self._counts.get(history[:length]):
                kept = max(0.0, counts[word] - DISCOUNT)
                spared = DISCOUNT * len(counts) * probability
                probability = (kept + spared) / self._totals[history[:length]]
        return math.log(0.9 * probability + 0.1 * general)


def joined(rows: Sequence[Turn], most_words: float = MOST_WORDS) -> list[list[Word]]:
    """Neighbouring rows as turns of several clauses."""
    turns: list[list[Word]] = [[]]
    for row in rows:
        if len(turns[-1]) >= FEWEST_WORDS:
            turns.append([])
        turns[-1] += row.words
    return [words for words in turns if FEWEST_WORDS <= len(words) <= most_words]


def speak(words: Sequence[Word], voice: str, path: Path, random: np.random.Generator) -> None:
    text = " ".join(word.word + word.labels.get("punctuation", "") for word in words)
    subprocess.run(["flite", "-voice", voice, "-t", text, "-o", path], check=True)
    samples = with_noise(decoding.load(path), random.uniform(*NOISE_DB), random)
    soundfile.write(path, samples.clip(-1, 1), decoding.RATE)


def domain_decoder(turns: Iterable[Sequence[Word]], path: Path) -> pocketsphinx.Decoder:
    """PocketSphinx with a first-pass trigram of some turns, which is written to `path`."""
    text = "\n".join(" ".join(word.word for word in turn) for turn in turns)
    model = ArpaBoLM(text=text, add_start=True)
    model.compute()
    model.write_file(str(path))
    return pocketsphinx.Decoder(lm=str(path), fwdflat=False, loglevel="FATAL")


def write_split(
    data: Path, out: Path, split: str, count: int, decoder: object, trigram: LanguageModel
) -> None:
    source, voices = SPLITS[split]
    turns = joined(read_corpus(data / f"verbmobil/{source}.jsonl"))
    random = np.random.default_rng(0)
    rows = []
    for number, words in enumerate(turns[:: max(1, len(turns) // count)][:count]):
        name = f"{split}-{number}"
        speak(words, voices[number % len(voices)], out / f"{name}.wav", random)
        heard = sphinx.recognize(decoding.load(out / f"{name}.wav"), decoder)
        lattice = rescoring.prepare(heard, Weights(), trigram, DENSITY)
        (out / f"{name}.slf").write_text(slf_writer.encode(name, lattice))
        files = {"audio": f"{name}.wav", "lattice": f"{name}.slf"}
        labelled = [{"word": word.word, **word.labels} for word in words]
        rows.append({"id": name, "language": "en", **files, "words": labelled})
    (out / f"{split}.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with verbmobil/")
    parser.add_argument("--out", type=Path, required=True, help="a folder for the corpus")
    parser.add_argument("--turns", type=int, default=10**6, help="at most, in each split")
    parser.add_argument("--test-turns", type=int, default=288, help="at most, in the test split")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    # The trigram reads turns of several clauses too, so that it knows what follows a clause.
    text = joined(read_corpus(options.data / "verbmobil/train.jsonl.gz"), math.inf)
    trigram = lru_cache(500_000)(DomainTrigram(text))
    decoder = domain_decoder(text, options.out / "first-pass.arpa")
    counts = {"train": options.turns, "test": min(options.turns, options.test_turns)}
    for split, count in counts.items():
        write_split(options.data, options.out, split, count, decoder, trigram)


if __name__ == "__main__":
    main()
