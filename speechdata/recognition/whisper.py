"""Whisper as the recogniser: a recording of any length becomes timed words with their marks.

1. Long stretches of non-speech are left out (`voice_activity`).
2. The rest is decoded a window at a time. Each starts where the last one's text was cut
   (`windows`), and has that text as its prompt.
3. A window whose text shows a fault gets a second pass.
4. The decoder reads the text again, to time it and to tell how likely each mark is.
5. The words' times are made exact (`word_times`).

Memory does not grow with the recording, apart from its samples and its words.
"""

import hashlib
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from difflib import SequenceMatcher
from itertools import pairwise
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
    Hypothesis,
    WhisperModel,
)
from speechdata.turn import Seconds, Word
from speechdata.utterance import Alternative

DEFAULT_MODEL = "openai/whisper-base"
# A second and a third window are asked for the language only while it is less sure than this.
_SURE_LANGUAGE = 0.9
_LANGUAGE_WINDOWS = 3
# Whisper's own test for a window with no speech (Radford et al. 2022, section 4.5).
_NO_SPEECH = 0.6
_LEAST_MEAN_SCORE = -1.0
# More speech than this between the ends of two words means that Whisper has skipped some.
_LONGEST_WORD: Seconds = 3.0
_SHORTEST_TO_HALVE: Seconds = 10.0
# Less speech than this is not worth a window, though Whisper has left it to one.
_SHORTEST_REST: Seconds = 0.3
# Where Whisper says that the speech goes on, it may be this much too early.
_TIMESTAMP_ERROR: Seconds = 1.0
_PROMPT_WORDS = 60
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
    """A variant while the words are still being joined, and so have no indices yet."""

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

    Attributes:
        end: Where the next window starts.
        is_stalled: The decoder skipped the speech at the window's start, or soon after it.
    """

    words: list[Word]
    rivals: list[_Rival]
    end: Seconds
    is_stalled: bool = False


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
        audio = self._prepare(samples)
        votes: Counter[str] = Counter()
        for count in range(1, min(_LANGUAGE_WINDOWS, math.ceil(audio.length / LONGEST_WINDOW)) + 1):
            span = _window_from((count - 1) * LONGEST_WINDOW, audio)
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

        `report` is told how many of how many half minutes are done.
        """
        language = language or self.detect_language(samples)
        if language is None:
            return Transcript((), None)
        self.model.check_language(language)
        audio = self._prepare(samples)
        words: list[Word] = []
        rivals: list[_Rival] = []
        start, total = 0.0, math.ceil(audio.length / LONGEST_WINDOW)
        while start < audio.length:
            span = _window_from(start, audio)
            window = _Window(audio, span, self._encode(audio, span), language)
            text = self._text(window, _prompt(words[-_PROMPT_WORDS:], language))
            words += whisper_words.continuing(words, text.words)
            rivals += text.rivals
            start = text.end
            report(total - math.ceil((audio.length - start) / LONGEST_WINDOW), total)
        words = whisper_words.without_false_marks(words)
        timed = word_times.refine(samples, [_placed(word, audio) for word in words], language)
        return Transcript(timed, language, _variants(rivals, words, timed))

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

    def _prepare(self, samples: Samples) -> CondensedAudio:
        """Return the audio that Whisper is to hear."""
        digest = hashlib.sha1(np.ascontiguousarray(samples).data).digest()
        if digest != self._plan.digest:
            self._plan = _Plan(digest, voice_activity.find_speech(samples))
        return CondensedAudio(samples, self._plan.speech)

    def _encode(self, audio: CondensedAudio, span: Span) -> Encoding:
        known = self._plan.encodings.pop(span, None)
        return known or self.model.encode(voice_activity.audible(audio.read(span)))

    def _text(self, window: _Window, prompt: str) -> _Text:
        """Decode a window, and again in other ways while its text has a fault.

        Whisper's own remedy is to sample, but then equal input would not give equal output.
        """
        audio, span, _, language = window
        # Timestamps let Whisper end its text at a sentence. A single window needs none.
        timestamps = audio.length > LONGEST_WINDOW
        texts = [self._decode(window, prompt, timestamps=timestamps)]
        if texts[-1].is_stalled:
            texts.append(self._decode(window, "", timestamps=not timestamps))
        if texts[-1].is_stalled and span.length > _SHORTEST_TO_HALVE:
            half = Span(span.start, span.middle)
            shorter = _Window(audio, half, self._encode(audio, half), language)
            texts.append(self._decode(shorter, "", timestamps=True))
        text = texts[-1]
        if text.is_stalled:
            return max(texts, key=lambda text: len(text.words))
        if _unpunctuated(text.words) and (style := _PUNCTUATED_PROMPTS.get(language)):
            prompted = self._decode(window, style, timestamps=timestamps)
            common = min(text.end, prompted.end)
            old, new = (
                [word for word in chain if span_of(word).middle < common]
                for chain in (text.words, prompted.words)
            )
            is_whole = len(new) >= _LEAST_SHARE_OF_WORDS * len(old) and not prompted.is_stalled
            if is_whole and _unpunctuated(prompted.words) < _unpunctuated(text.words):
                return prompted
        return text

    def _decode(self, window: _Window, prompt: str, *, timestamps: bool) -> _Text:
        """Search for a window's words, and keep those that need no further window."""
        audio, span, encoding, language = window
        decoding = self.model.decode(encoding, language, prompt=prompt, timestamps=timestamps)
        best = decoding.hypotheses[0]
        if decoding.no_speech > _NO_SPEECH and best.mean_score < _LEAST_MEAN_SCORE:
            return _Text([], [], span.end)
        unlooped = best._replace(tokens=whisper_words.without_loops(best.tokens))
        has_loop = best.is_cut_off and unlooped.tokens != best.tokens
        timed = self._timed(window, unlooped if has_loop else best)
        words = whisper_words.without_squeezed(timed)
        is_faulty = words != timed or _first_gap(window, words)
        if not has_loop and unlooped.tokens != best.tokens and is_faulty:
            words, has_loop = whisper_words.without_squeezed(self._timed(window, unlooped)), True
        rivals = [] if has_loop else list(self._rivals(words, decoding))

        gap = _first_gap(window, words)
        is_stalled = gap is not None and gap.start - span.start < _LONGEST_WORD
        if gap and not is_stalled:
            words = [word for word in words if span_of(word).end <= gap.start]
        reached = span_of(words[-1]).end if words else span.start
        is_unfinished = best.goes_on_at is not None or best.is_cut_off
        longest_rest = _SHORTEST_REST if is_unfinished else _LONGEST_WORD
        if span.end == audio.length and audio.speech_in(Span(reached, span.end)) <= longest_rest:
            return _Text(words, rivals, span.end, is_stalled)
        return _handed_over(window, _Text(words, rivals, span.end, is_stalled))

    def _timed(self, window: _Window, hypothesis: Hypothesis) -> list[Word]:
        """Turn the decoder's tokens into timed words."""
        _, span, encoding, language = window
        tokens = hypothesis.tokens
        if not tokens:
            return []
        if hypothesis.goes_on_at is not None:
            length = min(encoding.length, hypothesis.goes_on_at + _TIMESTAMP_ERROR)
            encoding = encoding._replace(length=length)
        reading = self.model.reread(encoding, tokens, language)
        times = [round(span.start + at, 3) for at in reading.times]
        marks = self._marks.read(reading.following)
        return whisper_words.words_of(tokens, times, self.model.text, marks)

    def _rivals(self, words: list[Word], decoding: Decoding) -> Iterator[_Rival]:
        """Yield each place where another hypothesis has other words than the best."""
        best, *others = decoding.hypotheses
        for tokens, mean_score, *_ in others:
            score = _SCORE_WEIGHT * (mean_score - best.mean_score) * len(best.tokens)
            rival = whisper_words.words_of(tokens, [0.0] * (len(tokens) + 1), self.model.text)
            ours, theirs = ([word.word for word in chain] for chain in (words, rival))
            matcher = SequenceMatcher(None, ours, theirs, autojunk=False)
            for kind, first, stop, rival_first, rival_stop in matcher.get_opcodes():
                # An insertion or a deletion takes in the word before it, so no side is empty.
                back = int(kind != "replace")
                # Where the speech goes on, a rival may only have stopped at another place.
                is_other_end = best.goes_on_at is not None and stop == len(ours)
                if kind != "equal" and min(first, rival_first) >= back and not is_other_end:
                    replaced = words[first - back : stop]
                    yield _Rival(replaced, rival[rival_first - back : rival_stop], score)


def _window_from(start: Seconds, audio: CondensedAudio) -> Span:
    return Span(start, min(start + LONGEST_WINDOW, audio.length))


def _prompt(words: Sequence[Word], language: str) -> str:
    """The words before a window, unless Whisper would learn from them to write no marks."""
    if _unpunctuated(words):
        return _PUNCTUATED_PROMPTS.get(language, "")
    return " ".join(f"{word.written}{word.given_punctuation}" for word in words)


def _unpunctuated(words: Sequence[Word]) -> int:
    """The number of words in stretches where Whisper has stopped punctuating."""
    checked = whisper_words.without_false_marks(words)
    return sum(word.given_punctuation is None for word in checked)


def _first_gap(window: _Window, words: Sequence[Word]) -> Span | None:
    """The first stretch with more speech than the one word that ends it can explain."""
    ends = [window.span.start, *(span_of(word).end for word in words), window.span.end]
    gaps = (Span(*pair) for pair in pairwise(ends))
    return next((gap for gap in gaps if window.audio.speech_in(gap) > _LONGEST_WORD), None)


def _handed_over(window: _Window, text: _Text) -> _Text:
    """Cut a text where the next window can take it up."""
    audio, span, *_ = window
    words = windows.settled(text.words, span)
    least = span.middle if text.is_stalled else span.start + _SHORTEST_REST
    if not words or span_of(words[-1]).end < least:
        # Too little was found to go on from. All of it stays, and the next window starts later.
        if span.end == audio.length and span.length <= _SHORTEST_TO_HALVE:
            return text
        return text._replace(end=max([span.middle, *(span_of(word).end for word in text.words)]))
    start, end = span_of(words[-1])
    silences = [
        Span(span.start + pause.start, span.start + pause.end)
        for pause in pauses.find_pauses(audio.read(span))
    ]
    cut = round(windows.next_start(end, [pause for pause in silences if pause.start > start]), 2)
    words[-1] = replace(words[-1], end=min(end, cut))
    is_over = audio.speech_in(Span(cut, audio.length)) <= _SHORTEST_REST
    return text._replace(words=words, end=audio.length if is_over else cut)


def _placed(word: Word, audio: CondensedAudio) -> Word:
    """Put a word on the recording's clock."""
    start, end = audio.original_span(span_of(word))
    return replace(word, start=start, end=end)


def _variants(
    rivals: Sequence[_Rival], words: Sequence[Word], timed: Sequence[Word]
) -> tuple[Variant, ...]:
    """Place the rivals whose words were kept, and give them those words' time."""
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
