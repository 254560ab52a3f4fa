"""Whisper's network on CTranslate2: encode up to 30 s of audio, decode it, and time the tokens.

The model, its spectrogram and its special tokens are those of Radford et al. (2022), "Robust
Speech Recognition via Large-Scale Weak Supervision", section 2.
"""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from speechdata import hub
from speechdata.audio.decoding import RATE, Samples
from speechdata.errors import InputError, ModelError
from speechdata.recognition import whisper_attention
from speechdata.recognition.whisper_conversion import read_tokenizer
from speechdata.recognition.whisper_decoder import Decoder, Matrix
from speechdata.recognition.whisper_weights import read_weights
from speechdata.turn import Seconds, Word

LONGEST_WINDOW: Seconds = 30.0
# The decoder writes at most this many tokens for a window.
_MOST_TOKENS = 224
# It reads twice as many, less the special ones around the text.
MOST_ALIGNED_TOKENS = 2 * _MOST_TOKENS - 5
# A prompt may take what the text and the special tokens leave.
_MOST_PROMPT_TOKENS = _MOST_TOKENS - 5
_BEAM = 5
_SAMPLES_PER_FRAME = 160
_FRAMES = round(LONGEST_WINDOW * RATE) // _SAMPLES_PER_FRAME
# The encoder halves the spectrogram's frame rate.
_SECONDS_PER_STEP = 0.02
# The attention reaches a token this much before it starts, in English and in German.
_LEAD: Seconds = 0.04
# Whisper's codes, where they are not those of ISO 639-1.
_OWN_CODES = {"nb": "no", "jv": "jw"}


class Encoding(NamedTuple):
    """The encoder's output for a window, of shape (1, 1500, width), and the window's length."""

    states: NDArray[np.floating]
    length: Seconds


class Hypothesis(NamedTuple):
    """A text that the decoder found.

    Attributes:
        tokens: Its text tokens.
        mean_score: The mean log probability.
        is_cut_off: Whether the limit on tokens ended it.
        goes_on_at: The time in the window from which the decoder left the speech to the next one.
    """

    tokens: list[int]
    mean_score: float
    is_cut_off: bool = False
    goes_on_at: Seconds | None = None


class Decoding(NamedTuple):
    """The beam's hypotheses, best first, and the probability that nobody speaks in the window."""

    hypotheses: list[Hypothesis]
    no_speech: float


class Reading(NamedTuple):
    """What the decoder tells of a known text.

    Attributes:
        times: As `WhisperModel.align` gives them.
        following: The probability of every token after each of the text's, if that is known.
    """

    times: list[Seconds]
    following: Matrix | None


class WhisperModel:
    """A loaded model.

    Args:
        folder: The model in CTranslate2's format.
        device: "cuda", "cuda:1" or "auto". Anything else means the CPU.
    """

    def __init__(self, folder: Path, device: str) -> None:
        # These are slow to import, and most commands do not need them.
        import ctranslate2
        from faster_whisper.feature_extractor import FeatureExtractor

        kind, _, index = device.partition(":")
        threads = os.environ.get("OMP_NUM_THREADS", "")
        try:
            self._network = ctranslate2.models.Whisper(
                str(folder),
                kind if kind in ("cuda", "auto") else "cpu",
                device_index=int(index or 0),
                compute_type="int8",
                intra_threads=int(threads) if threads.isdecimal() else 0,
            )
        except (RuntimeError, ValueError, MemoryError) as error:
            raise ModelError(f"cannot load this Whisper model: {error!s:.200}", folder) from None
        self._decoder = _own_decoder(folder) if self._network.device == "cpu" else None
        self.is_multilingual: bool = self._network.is_multilingual
        if not (folder / "tokenizer.json").is_file():
            # CTranslate2's converter leaves it out unless asked. The sizes share one.
            tiny = "openai/whisper-tiny" if self.is_multilingual else "openai/whisper-tiny.en"
            folder = hub.fetch(tiny, ["tokenizer.json"])
        self._tokenizer = read_tokenizer(folder)
        self._end_of_text = self._special("endoftext")
        self._spectrogram = FeatureExtractor(feature_size=self._network.n_mels)

    def knows(self, language: str) -> bool:
        """Whether the model can transcribe the language with this code."""
        if not self.is_multilingual:
            return language == "en"
        token = self._tokenizer.token_to_id(f"<|{_OWN_CODES.get(language, language)}|>")
        first, stop = self._special("startoftranscript") + 1, self._special("translate")
        return token is not None and first <= token < stop

    def check_language(self, language: str) -> None:
        """Raise InputError unless the model knows the language."""
        if not self.knows(language):
            raise InputError(f"this Whisper model knows no {language!r}")

    def text(self, tokens: Sequence[int]) -> str:
        """The text of some tokens. Half of a character's bytes gives U+FFFD."""
        return self._tokenizer.decode(list(tokens))

    def tokens(self, text: str) -> list[int]:
        """The text tokens of a text. A word's first token includes the space before it."""
        tokens = self._tokenizer.encode(text, add_special_tokens=False).ids
        return [token for token in tokens if token < self._end_of_text]

    def tokens_of(self, words: Sequence[Word]) -> tuple[list[int], list[tuple[int, int]]]:
        """The tokens of some words and their marks, and the range of each word less its mark."""
        tokens: list[int] = []
        ranges = []
        for word in words:
            spelling = self.tokens(f" {word.written or word.word}")
            ranges.append((len(tokens), len(tokens) + len(spelling)))
            tokens += spelling + self.tokens(word.given_punctuation or "")
        return tokens, ranges

    def vocabulary(self) -> list[str]:
        """The text of each text token."""
        return [self.text([token]) for token in range(self._end_of_text)]

    def encode(self, samples: Samples, window: Seconds = LONGEST_WINDOW) -> Encoding:
        """Run the encoder on at most 30 s. Its time depends on the window, and not on the audio.

        In a shorter window than Whisper was trained on, the decoder tends to repeat its text.
        """
        width = min(_FRAMES, 2 * round(window / _SECONDS_PER_STEP))
        samples = samples[: width * _SAMPLES_PER_FRAME]
        frames = len(samples) // _SAMPLES_PER_FRAME
        # Whisper's own code pads the spectrogram. Padding the audio gives more errors in noise.
        features = np.zeros((1, self._network.n_mels, width), np.float32)
        if frames:
            features[0, :, :frames] = self._spectrogram(samples)[:, :frames]
        states = self._network.encode(_storage(features), to_cpu=True)
        return Encoding(np.array(states), len(samples) / RATE)

    def languages(self, encoding: Encoding) -> dict[str, float]:
        """The probability of each language in a window, by its code."""
        if not self.is_multilingual:
            return {"en": 1.0}
        ranking = self._network.detect_language(_storage(encoding.states))[0]
        return {token.strip("<|>"): probability for token, probability in ranking}

    def decode(
        self, encoding: Encoding, language: str, *, prompt: str = "", timestamps: bool = False
    ) -> Decoding:
        """Search for the text of a window.

        Args:
            prompt: Text that is taken to come before the window, and sets its style.
            timestamps: Let the decoder write timestamp tokens. They hold it to the audio, and it
                may leave out a sentence that the window cuts off.
        """
        no_timestamps = self._special("notimestamps")
        start = [*self._task(language, prompt), *([] if timestamps else [no_timestamps])]
        [result] = self._network.generate(
            _storage(encoding.states),
            [start],
            beam_size=_BEAM,
            num_hypotheses=_BEAM,
            max_length=2 * _MOST_TOKENS,
            return_scores=True,
            return_no_speech_prob=True,
        )
        hypotheses = []
        for tokens, score in zip(result.sequences_ids, result.scores, strict=True):
            # The timestamps follow <|notimestamps|>. Two end a segment, and start another.
            steps = [token - no_timestamps - 1 for token in tokens[-2:] if token > no_timestamps]
            hypotheses.append(
                Hypothesis(
                    [token for token in tokens if token < self._end_of_text],
                    score,
                    is_cut_off=len(tokens) >= _MOST_TOKENS - 1,
                    goes_on_at=steps[1] * _SECONDS_PER_STEP if len(steps) == 2 else None,
                )
            )
        return Decoding(hypotheses, result.no_speech_prob)

    def likeliest_texts(
        self, encoding: Encoding, language: str, prompt: str, most_tokens: int
    ) -> list[tuple[str, float]]:
        """The beam's texts with their log probabilities, best first.

        Unlike `decode`, this ranks by the whole probability, so a text that repeats itself loses.
        """
        start = [*self._task(language, prompt), self._special("notimestamps")]
        [result] = self._network.generate(
            _storage(encoding.states),
            [start],
            beam_size=_BEAM,
            num_hypotheses=_BEAM,
            length_penalty=0,
            # CTranslate2 writes at most half of this, and counts the prompt towards it.
            max_length=min(2 * _MOST_TOKENS, most_tokens + max(most_tokens, len(start))),
            return_scores=True,
        )
        return list(zip(map(self.text, result.sequences_ids), result.scores, strict=True))

    def align(self, encoding: Encoding, tokens: list[int], language: str) -> list[Seconds]:
        """When each of the given tokens starts, and last when the final one ends.

        The times come from dynamic time warping over the decoder's attention to the audio. They
        leave no gaps: a pause is counted to one of the tokens beside it.
        """
        states = _storage(encoding.states)
        [read] = self._network.align(states, self._task(language), [tokens], _frames(encoding))
        if not read.alignments:
            return np.linspace(0, encoding.length, len(tokens) + 1).tolist()
        positions, steps = np.array(read.alignments).T
        firsts = np.searchsorted(positions, np.arange(len(tokens) + 1)).clip(max=len(steps) - 1)
        return _seconds(steps[firsts], encoding)

    def reread(self, encoding: Encoding, tokens: list[int], language: str) -> Reading:
        """Time a text as `align` does, and in the same pass tell what else might follow each token.

        No prompt and no timestamps are given, as the marks come out better without them. On a GPU,
        and for a file that only CTranslate2 can read, this gives only the times.
        """
        if self._decoder is None:
            return Reading(self.align(encoding, tokens, language), None)
        start = [*self._task(language), self._special("notimestamps")]
        audio = encoding.states[0].astype(np.float32, copy=False)
        following, attention = self._decoder.read(audio, start + tokens, len(start))
        heard = attention[:, :, : _frames(encoding) // 2]
        steps = whisper_attention.first_steps(heard, len(start) - 1)
        return Reading(_seconds(steps, encoding), following)

    def read(
        self, encoding: Encoding, text: str, language: str, *, prompt: str = ""
    ) -> list[float]:
        """The probability of each token of a text, given the audio and the tokens before it."""
        start, tokens = self._task(language, prompt), self.tokens(f" {text}")
        [read] = self._network.align(_storage(encoding.states), start, [tokens], _frames(encoding))
        return read.text_token_probs

    def _special(self, name: str) -> int:
        token = self._tokenizer.token_to_id(f"<|{name}|>")
        if token is None:
            raise ModelError(f"this is not Whisper's tokenizer: it has no <|{name}|>")
        return token

    def _task(self, language: str, prompt: str = "") -> list[int]:
        """The tokens that ask for a transcript in a language, after those of a prompt."""
        earlier = self.tokens(f" {prompt}")[-_MOST_PROMPT_TOKENS:]
        context = [self._special("startofprev"), *earlier] if prompt else []
        task = [_OWN_CODES.get(language, language), "transcribe"] if self.is_multilingual else []
        return [*context, *(self._special(name) for name in ("startoftranscript", *task))]


def _own_decoder(folder: Path) -> Decoder | None:
    weights = read_weights(folder / "model.bin")
    timing_heads = json.loads((folder / "config.json").read_bytes()).get("alignment_heads")
    return Decoder(weights, timing_heads) if weights and timing_heads else None


def _frames(encoding: Encoding) -> int:
    """How many of the spectrogram's frames hold audio."""
    return max(2, round(encoding.length * RATE) // _SAMPLES_PER_FRAME)


def _seconds(steps: NDArray[np.integer], encoding: Encoding) -> list[Seconds]:
    times = np.minimum(steps * _SECONDS_PER_STEP + _LEAD, encoding.length)
    return [float(time) for time in times]


def _storage(array: NDArray[np.floating]) -> Any:
    from ctranslate2 import StorageView

    return StorageView.from_array(np.ascontiguousarray(array))
