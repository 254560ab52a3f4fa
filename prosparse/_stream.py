"""Clauses from speech that is still going on. docs/streaming.md describes the API.

Words wait until enough has followed a likely boundary for its score to be trusted. The words up to
it are then settled: they go through the engine's last two steps, search and decide, as one turn.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, Unpack, get_args

from numpy.typing import ArrayLike

from prosody.acoustics.streaming_contours import StreamingContours
from prosody.decisions import BOUNDARY_THRESHOLD
from prosody.scores import Scores
from prosody.scoring import Scorer
from prosparse._engine.decide import decide
from prosparse._engine.detectors import Detectors
from prosparse._engine.engine import Engine
from prosparse._engine.read import LoadedTurn
from prosparse._engine.recognize import RecognizedTurn
from prosparse._engine.score import ScoredTurn
from prosparse._engine.search import search
from prosparse._options import Options, Settings, Stage, check_choice
from speechdata.audio.decoding import RATE, Resampler
from speechdata.errors import InputError
from speechdata.formats import manifest
from speechdata.formats.fields import number
from speechdata.lattice import Arc, Lattice
from speechdata.lattices import pieces, rescoring
from speechdata.recognition.live import lattice_of_hypotheses
from speechdata.result import Result
from speechdata.turn import Seconds, Turn, Word

# A boundary is settled once this much speech follows it, or this many words. A pause does not
# count: it is the next words that tell a comma from a full stop.
_SPEECH_AHEAD, _WORDS_AHEAD = 0.6, 5
# A doubtful one waits for this much speech. A lower probability is then enough, as the boundaries
# near the end of the words are underrated, and else come out only with the next clause.
_LONGEST_WAIT: Seconds = 0.9
_LAST_THRESHOLD = 0.28
# One word is enough if the boundary and its mark are both this likely.
_SURE = 0.8
# So long a silence ends a clause.
_SILENCE = 1.1
# The last few words are glanced at after this much speech, and at once after this long a pause.
_GLANCE_STEP: Seconds = 0.7
_PAUSE: Seconds = 0.3
# A glance also reads this many words before those that it is for. A word to which it gives some
# chance of ending a clause is glanced at again when enough has followed.
_FEW_WORDS_BEHIND, _SOME_CHANCE = 8, 0.1
# A long context tells the speaker's and the recogniser's habits, but takes long to score. So it is
# read only where a glance gives a boundary a fair chance.
_WORDS_BEHIND, _FAIR_CHANCE = 100, 0.2
# A word that was found to end no clause is looked at again, until this much speech has followed it.
_SECOND_THOUGHTS: Seconds = 1.5
# Older words are no context for the new ones.
_SECONDS_BEHIND: Seconds = 120.0
# A longer clause is cut at its likeliest boundary.
_LONGEST_CLAUSE = 60
_ROUNDING = 1e-6


class Stream:
    """Takes audio, words or both as they come, and returns each clause once it is settled.

    Args:
        rate: The sampling rate of the audio, in Hz.
        recognize: Find the words in the audio, with the recogniser that the options choose.
        stage: "parse", or "score" for the detectors alone.
        options: As for `Pipeline`.

    >>> stream = Stream(stage="score")
    >>> stream.add_words([Word("thank", 0.0, 0.3), Word("you", 0.3, 0.6)])
    []
    >>> [clause.clauses for clause in stream.finish()]
    [['thank you.']]
    """

    def __init__(
        self,
        *,
        rate: int = RATE,
        recognize: bool = False,
        stage: Stage = "parse",
        **options: Unpack[Options],
    ) -> None:
        check_choice("stage", stage, get_args(Stage))
        self._stage = stage
        self._settings = Settings(**options)
        self._engine = Engine(self._settings)
        self._resources = self._engine.resources()
        self._model = self._resources.model
        self._rate, self._recognizes = rate, recognize
        self.reset()

    def reset(self) -> None:
        """Forget all speech so far, and start again at time 0. The models stay loaded."""
        self._resampler = Resampler(self._rate)
        self._recognizer = self._engine.live_recognizer() if self._recognizes else None
        self._contours = StreamingContours(self._settings.pitch)
        # The last settled words, and the hypotheses after them with their log scores.
        self._behind: list[Word] = []
        self._pending: list[tuple[Word, float]] = []
        self._latest_end: Seconds = 0.0
        # The end of the last word that a glance has seen. By their ends, the words that it doubted,
        # each with the speech that must follow before the next glance.
        self._glanced_until: Seconds = -1.0
        self._watched: dict[Seconds | None, Seconds] = {}
        self._clauses = 0
        self._starts_sentence = True

    def add_audio(self, samples: ArrayLike) -> list[Result]:
        """Take the next samples, and return the clauses that they settle.

        Args:
            samples: One channel, of floats from -1 to 1 or of 16-bit integers.
        """
        block = self._resampler(samples)
        self._contours.add(block)
        clauses = self._add_recognized(self._recognizer.add(block)) if self._recognizer else []
        if (
            self._pending
            and not self._unsettled_words()
            and self._contours.is_silent_since(self._latest_end, _SILENCE)
        ):
            clauses += self._flush()
        self._forget_old_contours()
        return clauses

    def add_words(self, words: Iterable[Word | Mapping[str, Any]]) -> list[Result]:
        """Take the next words, and return the clauses that they settle.

        Args:
            words: With times, in the order of their ends. Rival hypotheses may overlap if each
                has a `score`, a natural log. Give a word's audio before the word.
        """
        clauses = []
        for item in words:
            (word,) = manifest.to_words([dict(item) if isinstance(item, Mapping) else item])
            if word.start is None or word.end is None:
                raise InputError(f"{word.word!r} has no times, which a stream needs")
            if word.end < self._latest_end:
                raise InputError(
                    f"{word.word!r} ends at {word.end:g} s, before the word that came last"
                )
            score = number(str(word.labels.get("score", 0)), "a score")
            if _has_rivals(word) and word.end > self._latest_end and self._pending:
                # All rivals that end together have come.
                clauses += self._settle()
            self._append(word, score)
            if not _has_rivals(word):
                clauses += self._settle()
        return clauses

    def _append(self, word: Word, score: float = 0.0) -> None:
        self._latest_end = word.end or 0.0
        if ((word.start or 0.0) + self._latest_end) / 2 >= self._settled_until():
            self._pending.append((word, score))

    def _add_recognized(self, words: Sequence[Word]) -> list[Result]:
        """Whisper's words come in bursts. Those that it may still change serve as what follows."""
        if not words or any(map(_has_rivals, words)):
            return self.add_words(words)
        for word in words:
            self._append(word)
        ahead = list(self._unsettled_words())
        if ahead:
            # Whisper ends a sentence wherever its audio ends.
            ahead[-1] = replace(ahead[-1], given_punctuation=None)
        return self._settle(ahead)

    @property
    def open_words(self) -> list[Word]:
        """The words after the last settled clause, as they stand. No detector runs for this."""
        return self._best_words() + self._unsettled_words()

    def provisional(self) -> Result:
        """Return the best analysis of the open words, as if the speech ended here."""
        words = self.open_words
        return self._result(words, self._scores(words), following=[])

    def finish(self) -> list[Result]:
        """Return the clauses that are left, when the speech has ended."""
        clauses = self._add_recognized(self._recognizer.finish()) if self._recognizer else []
        return clauses + self._flush()

    def _unsettled_words(self) -> list[Word]:
        """The recogniser's latest words, which it may still change."""
        return self._recognizer.unsettled if self._recognizer else []

    def _settled_until(self) -> Seconds:
        return (self._behind[-1].end or 0.0) if self._behind else 0.0

    def _best_words(self) -> list[Word]:
        """The pending words, or the best path through them if they have rivals."""
        words = [word for word, _ in self._pending]
        if not any(map(_has_rivals, words)):
            return words
        weights = self._resources.weights
        lattice = rescoring.prepare(
            lattice_of_hypotheses(self._pending),
            weights,
            self._resources.language_model,
            self._settings.density,
        )
        given = {(word.word, word.start, word.end): word for word in words}
        path = rescoring.viterbi(lattice, weights).best_path()
        return [given[arc.word or "", arc.start, arc.end] for arc in path]

    def _scores(self, words: Sequence[Word], context: Sequence[Word] | None = None) -> Scores:
        """Score pending words after their context, which by default is the last settled words."""
        if not words:
            return Scores()
        earliest = (words[0].start or 0) - _SECONDS_BEHIND
        context = self._behind if context is None else context
        behind = [word for word in context if (word.start or 0) >= earliest]
        window = Lattice.from_words([*behind, *words]).arcs
        offset, contours = self._contours.between(window[0].start or 0, window[-1].end or 0)
        scorer = Scorer(self._model, contours, self._settings.detector)
        scores = scorer.score_chain(pieces.shifted(window, -offset))
        return scores.between(len(behind), len(window))

    def _settle(self, ahead: Sequence[Word] = ()) -> list[Result]:
        """Emit the clauses whose ends have enough speech after them, which may be in `ahead`."""
        pending = self._best_words()
        words = [*pending, *ahead]
        # The number of words that could end a clause now.
        count = min(len(pending), len(words) - 1)
        is_too_long = len(pending) > _LONGEST_CLAUSE
        if not is_too_long and not (self._is_glance_due(words) and self._glance(words, count)):
            return []
        scores = self._scores(words)
        settled = [index for index in range(count) if _is_settled(words, index, scores)]
        overdue = [
            index
            for index in settled
            if _LONGEST_WAIT <= _speech_in(words[index + 1 :]) <= _SECOND_THOUGHTS
        ]
        ends = _clause_ends(words, scores, settled)
        ends += _clause_ends(words, scores, overdue, _LAST_THRESHOLD)
        if ends:
            ends = sorted({*ends, *_clause_ends(words, scores, range(max(ends)))})
        elif is_too_long:
            boundary = scores.boundary or [0.0] * len(words)
            ends = [1 + max(settled, key=boundary.__getitem__)]
        return self._emit(words, scores, ends)

    def _is_glance_due(self, words: Sequence[Word]) -> bool:
        """After some more speech, after a sign of a boundary, or when a doubted word is due."""
        unseen = [word for word in words if (word.end or 0) > self._glanced_until]
        if len(words) < 2 or _speech_in(unseen) >= _GLANCE_STEP or len(unseen) >= _WORDS_AHEAD:
            return len(words) > 1
        has_sign = any(
            word.given_punctuation in (".", "?")
            or (following.start or 0) - (word.end or 0) >= _PAUSE
            or word.speaker != following.speaker
            for word, following in pairwise(words[-len(unseen) - 1 :])
        )
        return has_sign or any(
            word.end in self._watched and _speech_in(words[index + 1 :]) >= self._watched[word.end]
            for index, word in enumerate(words)
        )

    def _glance(self, words: Sequence[Word], count: int) -> bool:
        """Score the last few words. Return whether one of the first `count` may end a clause."""
        first = next(
            index
            for index, word in enumerate(words)
            if (word.end or 0) >= self._glanced_until
            or word.end in self._watched
            or _speech_in(words[index + 1 :]) <= _SECOND_THOUGHTS
        )
        recent = words[first:]
        scores = self._scores(recent, [*self._behind, *words[:first]][-_FEW_WORDS_BEHIND:])
        self._glanced_until = words[count].end or 0
        self._watched = {}
        for chance, wait in ((_FAIR_CHANCE, _LONGEST_WAIT), (_SOME_CHANCE, _SPEECH_AHEAD)):
            for end in _clause_ends(recent, scores, range(len(recent) - 1), chance):
                if first + end > count or _speech_in(recent[end:]) < wait:
                    self._watched[recent[end - 1].end] = wait
        settled = [index for index in range(count - first) if _is_settled(recent, index, scores)]
        return bool(_clause_ends(recent, scores, settled, _FAIR_CHANCE))

    def _flush(self) -> list[Result]:
        """Emit all pending words."""
        if not (words := self._best_words()):
            return []
        scores = self._scores(words)
        ends = _clause_ends(words, scores, range(len(words) - 1))
        return self._emit(words, scores, [*ends, len(words)])

    def _emit(self, words: list[Word], scores: Scores, ends: list[int]) -> list[Result]:
        if not ends:
            return []
        clauses = []
        for start, end in pairwise([0, *ends]):
            clauses.append(self._result(words[start:end], scores.between(start, end), words[end:]))
            self._behind = [*self._behind, *words[start:end]][-_WORDS_BEHIND:]
            self._starts_sentence = clauses[-1].segments[-1].mood != "continuation"
            self._clauses += 1
        emitted = set(map(id, words[: ends[-1]]))
        self._pending = [
            (word, score)
            for word, score in self._pending
            if id(word) not in emitted
            and (not _has_rivals(word) or (word.start or 0) >= self._settled_until() - _ROUNDING)
        ]
        self._forget_old_contours()
        return clauses

    def _forget_old_contours(self) -> None:
        kept = self._behind or [word for word, _ in self._pending[:1]]
        self._contours.forget_before((kept[0].start or 0) if kept else 0)

    def _result(self, words: Sequence[Word], scores: Scores, following: Sequence[Word]) -> Result:
        """Search and decide on some words. `following` are those that have come after them."""
        goes_on = bool(following) and following[0].speaker == words[-1].speaker

        def rescore(chosen: Sequence[Word]) -> Scores:
            wider = self._scores([*chosen, *following])
            return replace(wider.between(0, len(chosen)), goes_on=goes_on)

        turn = Turn(f"clause-{self._clauses + 1}")
        loaded = LoadedTurn(turn, recognizer=self._recognizer.name if self._recognizer else None)
        lattice = Lattice.from_words(words)
        recognized = RecognizedTurn(loaded, lattice, self._resources.weights)
        scored = ScoredTurn(
            recognized, _InContext(rescore), lattice.arcs, replace(scores, goes_on=goes_on)
        )
        if self._stage == "parse":
            scored = search(scored, self._resources)
        return decide(scored, self._resources, starts_sentence=self._starts_sentence)


class _InContext(Detectors):
    """Scores a clause again among its neighbours, if the search has joined a compound in it."""

    def __init__(self, rescore: Callable[[Sequence[Word]], Scores]) -> None:
        self._rescore = rescore

    def score_path(self, path: Sequence[Arc]) -> Scores:
        return self._rescore([arc.token for arc in path if arc.token is not None])


def _has_rivals(word: Word) -> bool:
    return "score" in word.labels


def _speech_in(words: Sequence[Word]) -> Seconds:
    return sum((word.end or 0) - (word.start or 0) for word in words)


def _is_settled(words: Sequence[Word], index: int, scores: Scores) -> bool:
    """Whether it is time to decide if a word, which is not the last, ends a clause."""
    following = words[index + 1 :]
    is_ripe = len(following) >= _WORDS_AHEAD or _speech_in(following) >= _SPEECH_AHEAD
    if is_ripe or words[index].speaker != following[0].speaker:
        return True
    if not (scores.boundary and scores.comma and scores.stop):
        return False
    return min(scores.boundary[index], max(scores.comma[index], scores.stop[index])) >= _SURE


def _clause_ends(
    words: Sequence[Word],
    scores: Scores,
    candidates: Iterable[int],
    threshold: float = BOUNDARY_THRESHOLD,
) -> list[int]:
    """The index after each candidate that a likely boundary or another speaker follows."""
    return [
        index + 1
        for index in candidates
        if words[index].speaker != words[index + 1].speaker
        or (scores.boundary is not None and scores.boundary[index] >= threshold)
    ]
