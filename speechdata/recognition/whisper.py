"""Whisper as the recogniser: a recording of any length becomes timed words with their marks.

1. Long stretches of non-speech are left out (`voice_activity`).
2. The rest is covered with overlapping windows (`windows`), which are decoded a few at a time.
3. A window whose text shows a fault gets a second pass.
4. The decoder reads the text again, to tell how likely each mark is (`whisper_marks`).
5. The windows' words are spliced, and their times are made exact (`word_times`).

Memory does not grow with the recording, apart from its samples and its words.
"""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from difflib import SequenceMatcher
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from speechdata.audio import pauses
from speechdata.audio.decoding import RATE, Samples
from speechdata.audio.pauses import Span, span_of
from speechdata.files import AnyPath
from speechdata.recognition import voice_activity, whisper_files, whisper_words, windows, word_times
from speechdata.recognition.voice_activity import CondensedAudio
from speechdata.recognition.whisper_marks import MarkReader
from speechdata.recognition.whisper_model import (
    LONGEST_WINDOW,
    MOST_ALIGNED_TOKENS,
    Decoding,
    Encoding,
    WhisperModel,
)
from speechdata.turn import Seconds, Word
from speechdata.utterance import Alternative

DEFAULT_MODEL = "openai/whisper-base"
_WINDOWS_AT_ONCE = 4
# A second and a third window are asked for the language only while it is less sure than this.
_SURE_LANGUAGE = 0.9
_LANGUAGE_WINDOWS = 3
# Whisper's own test for a window with no speech (Radford et al. 2022, section 4.5).
_NO_SPEECH = 0.6
_LEAST_MEAN_SCORE = -1.0
# More speech than this between the ends of two words means that Whisper has skipped some.
_LONGEST_WORD: Seconds = 3.0
_SHORTEST_TO_HALVE: Seconds = 10.0
# Whisper goes on in the style of its prompt, so this one brings its punctuation back.
_PUNCTUATED_PROMPTS = {
    "en": "Well, yes. That is how it was, wasn't it? Now, let me go on.",
    "de": "Nun, ja. So war es, nicht wahr? Also gut, ich fahre fort.",
}
# A prompt can also make Whisper skip words. Its text must keep this share of them.
_LEAST_SHARE_OF_WORDS = 0.9
# Against the prosodic scores, which are a weaker guide to the words.
_SCORE_WEIGHT = 4.0
_MOST_ALTERNATIVES = 5


class Variant(NamedTuple):
    """Other words that the beam held for `words[first:stop]`. `score` is a natural log, <= 0."""

    first: int
    stop: int
    words: tuple[Word, ...]
    score: float


@dataclass(frozen=True, slots=True)
class Transcript:
    """What Whisper heard.

    Attributes:
        words: In order and without overlap, timed from the start of the recording. `word` is in
            lower case, `written` is Whisper's spelling, and `given_punctuation` is its mark.
        language: The code that was given or detected. None if neither, as nobody speaks.
        variants: The beam's other choices, best first.
    """

    words: tuple[Word, ...]
    language: str | None
    variants: tuple[Variant, ...] = ()

    def alternatives(self, first: int = 0, stop: int | None = None) -> list[Alternative]:
        """The n best readings of `words[first:stop]`, all timed. The first is those words."""
        stop = len(self.words) if stop is None else stop
        best = [Alternative(self.words[first:stop])]
        for variant in self.variants:
            if first <= variant.first and variant.stop <= stop and len(best) < _MOST_ALTERNATIVES:
                before, after = self.words[first : variant.first], self.words[variant.stop : stop]
                best.append(Alternative((*before, *variant.words, *after), variant.score))
        return best


class _Rival(NamedTuple):
    """A variant while the words are still being spliced, and so have no indices yet."""

    replaced: Sequence[Word]
    words: Sequence[Word]
    score: float


class _Window(NamedTuple):
    """An encoded stretch of the condensed audio, and the language to decode it in."""

    audio: CondensedAudio
    span: Span
    encoding: Encoding
    language: str


class _Text(NamedTuple):
    """The words of a window, on the clock of the condensed audio.

    `missed` is the seconds of speech for which the decoder gave no words.
    """

    words: list[Word]
    rivals: list[_Rival]
    missed: Seconds = 0.0


@dataclass(slots=True)
class _Plan:
    """What is worked out once for a recording, be it for its language or for its words."""

    digest: bytes
    speech: list[Span]
    encodings: dict[Span, Encoding] = field(default_factory=dict)


class Whisper:
    """A Whisper model, which is fetched and converted on first use. For one thread at a time.

    Args:
        model: A size such as "base", a name on the hub, or a folder. The last two may be in the
            hub's layout or in CTranslate2's.
        device: "cuda", "cuda:1" or "auto". Anything else means the CPU.

    Attributes:
        name: The model's full name, such as "openai/whisper-base", or its folder.
        model: The network.

    Raises:
        speechdata.hub.OfflineError: The model is not cached, and there is no network.
        ModelError: It cannot be found or loaded.
    """

    def __init__(self, model: AnyPath = DEFAULT_MODEL, device: str = "cpu") -> None:
        self.name = whisper_files.full_name(model)
        self.model = WhisperModel(whisper_files.prepare(model), device)
        self._marks = MarkReader(self.model)
        self._plan = _Plan(b"", [])

    def detect_language(self, samples: Samples) -> str | None:
        """Return the code of the language of the first speech, or None if nobody speaks.

        A following `transcribe` of the same samples reuses the encoder's work.
        """
        audio, spans = self._prepare(samples)
        votes: Counter[str] = Counter()
        for count, span in enumerate(spans[:_LANGUAGE_WINDOWS], 1):
            if span not in self._plan.encodings:
                self._plan.encodings[span] = self._encode(audio, span)
            votes.update(self.model.languages(self._plan.encodings[span]))
            if max(votes.values()) >= _SURE_LANGUAGE * count:
                break
        return max(votes, key=votes.__getitem__, default=None)

    def transcribe(
        self,
        samples: Samples,
        language: str | None = None,
        report: Callable[[int, int], None] = lambda done, total: None,
    ) -> Transcript:
        """Transcribe a whole recording, in the given language or else in the detected one.

        `report` is told how many of how many windows are done.
        """
        language = language or self.detect_language(samples)
        if language is None:
            return Transcript((), None)
        self.model.check_language(language)
        audio, spans = self._prepare(samples)

        def texts() -> Iterator[_Text]:
            for done, text in enumerate(self._texts(audio, spans, language, may_retry=True), 1):
                report(done, len(spans))
                yield text

        text = _spliced(spans, texts())
        words = whisper_words.without_false_marks(text.words)
        timed = word_times.refine(samples, [_placed(word, audio) for word in words], language)
        return Transcript(timed, language, _variants(text.rivals, words, timed))

    def align(
        self, samples: Samples, words: Sequence[Word], language: str
    ) -> tuple[Word, ...] | None:
        """Force-align up to 30 s: return the words with their times, or None if they are too many.

        Whisper's attention gives times to any words, said or not.
        """
        # A mark takes up the pause after its word.
        tokens, ranges = self.model.tokens_of(words)
        if not 0 < len(tokens) <= MOST_ALIGNED_TOKENS or len(samples) > LONGEST_WINDOW * RATE:
            return None
        encoding = self.model.encode(voice_activity.audible(samples))
        times = self.model.align(encoding, tokens, language)
        timed = [
            replace(word, start=times[first], end=times[stop])
            for word, (first, stop) in zip(words, ranges, strict=True)
        ]
        return pauses.with_pauses(timed, pauses.find_pauses(samples))

    def _prepare(self, samples: Samples) -> tuple[CondensedAudio, list[Span]]:
        """Return the audio that Whisper is to hear, and its windows."""
        digest = hashlib.sha1(np.ascontiguousarray(samples).data).digest()
        if digest != self._plan.digest:
            self._plan = _Plan(digest, voice_activity.find_speech(samples))
        audio = CondensedAudio(samples, self._plan.speech)
        if not audio.speech:
            return audio, []
        return audio, windows.cover(Span(0.0, audio.length), audio.speech, LONGEST_WINDOW)

    def _encode(self, audio: CondensedAudio, span: Span) -> Encoding:
        known = self._plan.encodings.pop(span, None)
        return known or self.model.encode(voice_activity.audible(audio.read(span)))

    def _texts(
        self, audio: CondensedAudio, spans: Sequence[Span], language: str, *, may_retry: bool
    ) -> Iterator[_Text]:
        """Yield the text of each window."""
        for first in range(0, len(spans), _WINDOWS_AT_ONCE):
            batch = [
                _Window(audio, span, self._encode(audio, span), language)
                for span in spans[first : first + _WINDOWS_AT_ONCE]
            ]
            decodings = self.model.decode([window.encoding for window in batch], language)
            for window, decoding in zip(batch, decodings, strict=True):
                text = self._read(window, decoding)
                if may_retry:
                    text = self._retry(window, text)
                    words = self._marks.read(window.encoding, text.words, language)
                    text = text._replace(words=words)
                yield text

    def _retry(self, window: _Window, text: _Text) -> _Text:
        """Decode a window in other ways while its text has a fault, and return the best text.

        Whisper's own remedy is to sample, but then equal input would not give equal output.
        """
        audio, span, encoding, language = window
        if text.missed:
            [decoding] = self.model.decode([encoding], language, timestamps=True)
            text = min(text, self._read(window, decoding), key=attrgetter("missed"))
        if text.missed and span.length > _SHORTEST_TO_HALVE:
            parts = windows.halves(span, audio.speech)
            halved = _spliced(parts, self._texts(audio, parts, language, may_retry=False))
            text = min(text, halved, key=attrgetter("missed"))
        if _unpunctuated(text) and (prompt := _PUNCTUATED_PROMPTS.get(language)):
            [decoding] = self.model.decode([encoding], language, prompt=prompt)
            prompted = self._read(window, decoding)
            is_whole = len(prompted.words) >= _LEAST_SHARE_OF_WORDS * len(text.words)
            if is_whole and prompted.missed <= text.missed:
                text = min(text, prompted, key=_unpunctuated)
        return text

    def _read(self, window: _Window, decoding: Decoding) -> _Text:
        """Turn the decoder's tokens into timed words, less those that were made up."""
        best = decoding.hypotheses[0]
        if decoding.no_speech > _NO_SPEECH and best.mean_score < _LEAST_MEAN_SCORE:
            return _Text([], [])
        unlooped = whisper_words.without_loops(best.tokens)
        if best.is_cut_off:
            text = self._timed(window, unlooped)
            return text._replace(missed=max(text.missed, _LONGEST_WORD))
        text = self._timed(window, best.tokens)
        if text.missed and unlooped != best.tokens:
            return self._timed(window, unlooped)
        return text._replace(rivals=list(self._rivals(text.words, decoding)))

    def _timed(self, window: _Window, tokens: list[int]) -> _Text:
        """Time the tokens' words, and measure the speech that they leave unexplained."""
        audio, span, encoding, language = window
        aligned = self.model.align(encoding, tokens, language) if tokens else [0.0]
        times = [round(span.start + time, 3) for time in aligned]
        words = whisper_words.words_of(tokens, times, self.model.text)
        words = whisper_words.without_squeezed(words)
        ends = [span.start, *(span_of(word).end for word in words), span.end]
        gaps = [audio.speech_in(Span(*pair)) for pair in pairwise(ends)]
        return _Text(words, [], sum(gap for gap in gaps if gap > _LONGEST_WORD))

    def _rivals(self, words: list[Word], decoding: Decoding) -> Iterator[_Rival]:
        """Yield each place where another hypothesis has other words than the best."""
        best, *others = decoding.hypotheses
        for tokens, mean_score, _ in others:
            score = _SCORE_WEIGHT * (mean_score - best.mean_score) * len(best.tokens)
            rival = whisper_words.words_of(tokens, [0.0] * (len(tokens) + 1), self.model.text)
            ours, theirs = ([word.word for word in chain] for chain in (words, rival))
            matcher = SequenceMatcher(None, ours, theirs, autojunk=False)
            for kind, first, stop, rival_first, rival_stop in matcher.get_opcodes():
                # An insertion or a deletion takes in the word before it, so no side is empty.
                back = int(kind != "replace")
                if kind != "equal" and min(first, rival_first) >= back:
                    replaced = words[first - back : stop]
                    yield _Rival(replaced, rival[rival_first - back : rival_stop], score)


def _unpunctuated(text: _Text) -> int:
    """The number of words in stretches where Whisper has stopped punctuating."""
    checked = whisper_words.without_false_marks(text.words)
    return sum(word.given_punctuation is None for word in checked)


def _spliced(spans: Sequence[Span], texts: Iterator[_Text]) -> _Text:
    """Join the texts of overlapping windows."""
    words: list[Word] = []
    rivals: list[_Rival] = []
    missed = 0.0
    for index, (span, text) in enumerate(zip(spans, texts, strict=True)):
        if index:
            windows.splice(words, text.words, Span(span.start, spans[index - 1].end))
        else:
            words += text.words
        rivals += text.rivals
        missed += text.missed
    return _Text(words, rivals, missed)


def _placed(word: Word, audio: CondensedAudio) -> Word:
    """Put a word on the recording's clock."""
    start, end = audio.original_span(span_of(word))
    return replace(word, start=start, end=end)


def _variants(
    rivals: Sequence[_Rival], words: Sequence[Word], timed: Sequence[Word]
) -> tuple[Variant, ...]:
    """Place the rivals whose words survived the splicing, and give them those words' time."""
    indices = {word: index for index, word in enumerate(words)}
    variants: dict[tuple[int, int, tuple[str, ...]], Variant] = {}
    for replaced, others, score in sorted(rivals, key=lambda rival: -rival.score):
        first = indices.get(replaced[0], len(words))
        stop = first + len(replaced)
        if words[first:stop] != replaced:
            continue
        start, end = span_of(timed[first]).start, span_of(timed[stop - 1]).end
        edges = np.linspace(start, end, len(others) + 1).round(3).tolist()
        spread = tuple(
            replace(word, start=start, end=end)
            for word, (start, end) in zip(others, pairwise(edges), strict=True)
        )
        key = first, stop, tuple(word.word for word in others)
        variants.setdefault(key, Variant(first, stop, spread, score))
    return tuple(variants.values())
