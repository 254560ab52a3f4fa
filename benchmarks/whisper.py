"""From audio alone to punctuated text, beside plain faster-whisper with the same model.

Neighbouring turns are joined to recordings of up to a minute. The peer has its default settings
and word times. Loading the models is not timed, for either side. The 95% intervals are paired, over
recordings.
"""

import argparse
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import common  # It limits the threads, and must come before numpy.
import soundfile
from faster_whisper import WhisperModel

from prosparse._engine.engine import Engine
from prosparse._options import Settings
from speechdata.audio.decoding import RATE
from speechdata.recognition import whisper_files
from speechdata.result import Result, ScoredWord, Segment
from speechdata.tokenization import tokenize
from speechdata.turn import Turn, Word
from training.corpora.corpus import read_corpus
from training.evaluation.metrics import Tally
from training.evaluation.report import differences, summarise
from training.text.recognised import joined_recordings

PEER = "Whisper alone"
OWN_MARKS = "prosparse's Whisper with its own marks"
FIGURES = ("wer", "punctuation_f1", "any_mark_f1", "sentence_f1")


def peer_result(peer: WhisperModel, audio: Path, language: str) -> Result:
    segments, _ = peer.transcribe(str(audio), language=language, word_timestamps=True)
    return as_given(tokenize(" ".join(segment.text for segment in segments)))


def as_given(heard: Sequence[Word]) -> Result:
    """A recogniser's words with its own marks."""
    words = tuple(ScoredWord(word.word, punctuation=word.given_punctuation or "") for word in heard)
    return Result("", "scored", words=words, segments=(Segment((0, len(words)), "statement"),))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="such as DATA/librispeech/test.jsonl")
    parser.add_argument("--model", default="base", help="a Whisper model")
    parser.add_argument("--every", type=int, default=1, help="use only every nth recording")
    parser.add_argument("--also", help="another model of prosparse to score, such as en-large")
    options = parser.parse_args()
    turns = read_corpus(options.corpus)
    language = turns[0].language or "en"
    folder = whisper_files.prepare(options.model)
    peer = WhisperModel(str(folder), "cpu", compute_type="int8", cpu_threads=1)
    settings = Settings(recognizer="whisper", whisper_model=options.model, language=language)
    engine = Engine(settings)
    runs = {stage: (engine, stage) for stage in ("score", "parse")}
    if options.also:
        runs[options.also] = Engine(replace(settings, model=options.also)), "score"
    for own_engine, stage in runs.values():
        own_engine.whispers = engine.whispers
        own_engine.run(Turn("warm-up", turns[0].audio), stage)

    # All runs get the same transcript, so it is made once and its time is counted for each.
    whisper = engine.whispers.model_for(language)
    transcribe, recognition = whisper.transcribe, common.Stopwatch()
    tallies = {name: Tally() for name in (PEER, OWN_MARKS, *runs)}
    watches = {name: common.Stopwatch() for name in tallies}
    with tempfile.TemporaryDirectory() as scratch:
        audio = Path(scratch, "recording.wav")
        for samples, words in list(joined_recordings(turns))[:: options.every]:
            soundfile.write(audio, samples, RATE, "FLOAT")
            with watches[PEER]:
                results = {PEER: peer_result(peer, audio, language)}
            with recognition:
                transcript = transcribe(samples, language)
            whisper.transcribe = lambda *_, known=transcript, **__: known
            results[OWN_MARKS] = as_given(transcript.words)
            for name, (own_engine, stage) in runs.items():
                with watches[name]:
                    results[name] = own_engine.run(Turn("", audio), stage).result
            for name, result in results.items():
                tallies[name].add(Turn("", words=tuple(words)), result.to_dict())
    for name, tally in tallies.items():
        figures = summarise(tally)["figures"]
        seconds = watches[name].seconds + (name != PEER) * recognition.seconds
        ratio = f"CPU {seconds:.0f} s, {seconds / watches[PEER].seconds:.2f} times the peer's"
        print(name, *(f"{key} {figures[key]:.3f}" for key in FIGURES), ratio, sep=", ")
        if interval := differences(tally, tallies[PEER])["punctuation_f1"].get("interval"):
            print("  punctuation_f1 less the peer's: {:+.3f} to {:+.3f}".format(*interval))


if __name__ == "__main__":
    main()
