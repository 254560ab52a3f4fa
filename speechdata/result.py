"""What prosparse says about a turn: the result, its parts, and its row of JSON."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Literal

from speechdata.lattice import Arc, Lattice
from speechdata.turn import Seconds, punctuated
from speechdata.utterance import Origin

Row = dict[str, Any]
Status = Literal["scored", "parsed", "repaired", "partial", "error"]

# The keys that every word of a row starts with.
_WORD_KEYS = ("word", "start", "end", "boundary", "accent", "focus", "punctuation", "reparandum")


@dataclass(frozen=True, slots=True)
class ScoredWord:
    """A word of the chosen path. A probability is None where the model has no such detector.

    Attributes:
        word: As it was given, or in lower case if prosparse recognised it.
        start: Seconds from the start of the recording, if known. Likewise `end`.
        boundary: The probability of a clause boundary after the word.
        accent: The probability that it is accented.
        focus: The probability that it is the focus of its phrase.
        punctuation: The mark after it: "", ",", "." or "?".
        reparandum: Whether the speaker took it back in a self-correction.
        labels: The likeliest label of each task whose corpus had finer ones, such as B2 or L+H*.
        written: The word as it is printed, with its capitals.
        speaker: Who said it, if the input tells.
        probabilities: For each task of the user's own, the probability of each of its labels.
            The likeliest is in `labels`.

    >>> word = ScoredWord("paris", 0.5, 0.9, boundary=0.97, punctuation="?", written="Paris")
    >>> word.written + word.punctuation
    'Paris?'
    """

    word: str
    start: Seconds | None = None
    end: Seconds | None = None
    boundary: float | None = None
    accent: float | None = None
    focus: float | None = None
    punctuation: str = ""
    reparandum: bool = False
    labels: Mapping[str, str] = field(default_factory=dict)
    written: str | None = None
    speaker: str | None = None
    probabilities: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    def _row(self) -> dict[str, Any]:
        row = {name: getattr(self, name) for name in _WORD_KEYS}
        if self.labels:
            row["labels"] = dict(self.labels)
        row["written"] = self.written or self.word
        if self.speaker is not None:
            row["speaker"] = self.speaker
        if self.probabilities:
            row["probabilities"] = {task: dict(of) for task, of in self.probabilities.items()}
        return row


@dataclass(frozen=True, slots=True)
class Segment:
    """A clause, spoken by one speaker.

    Attributes:
        span: The index of its first word, and that after its last.
        mood: "statement", "question", or "continuation" if the sentence goes on.
        act: The dialogue act, if the model tags them.
        tree: Penn brackets whose leaves are its words, if a grammar ran.
        mrs: Its meaning in SimpleMRS, if the grammar has semantics.
        scheduling_act: The act in the domain of appointments, such as "suggest".
        times: The dates and times that it mentions.
        translation: Its English, with `translate`.
        transfer: What gave the translation: "deep" or "flat".
        speaker: Who said it, if the input tells.

    >>> Segment((0, 2), "question").to_dict()
    {'span': [0, 2], 'mood': 'question', 'act': None, 'tree': None, 'mrs': None}
    """

    span: tuple[int, int]
    mood: str
    act: str | None = None
    tree: str | None = None
    mrs: str | None = None
    scheduling_act: str | None = None
    times: tuple[dict[str, Any], ...] = ()
    translation: str | None = None
    transfer: str | None = None
    speaker: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the segment as it is in a result row. Empty optional keys are left out."""
        row = {**asdict(self), "span": list(self.span), "times": list(map(dict, self.times))}
        for key in ("scheduling_act", "times", "translation", "transfer", "speaker"):
            if not row[key]:
                del row[key]
        return row


@dataclass(frozen=True, slots=True)
class Analysis:
    """One of the n best trees of a whole turn.

    Attributes:
        score: The search's weighted sum of log scores. Higher is better.
        tree: Penn brackets.
        mrs: Its meaning in SimpleMRS, if the grammar has semantics.

    >>> Analysis(-12.3, "(S (NP we) (VP agree))").mrs is None
    True
    """

    score: float
    tree: str
    mrs: str | None = None


@dataclass(frozen=True, slots=True)
class Juncture:
    """The time between two syllable nuclei, as the word-free detector scores it.

    Attributes:
        start: The first nucleus, in seconds from the start of the recording.
        end: The second.
        boundary: The probability of a clause boundary between them.

    >>> juncture = Juncture(1.25, 2.0, boundary=0.9)
    >>> juncture.end - juncture.start
    0.75
    """

    start: Seconds
    end: Seconds
    boundary: float


@dataclass(frozen=True, slots=True)
class FocusPoint:
    """A place where the F0 contour alone suggests a focus.

    Attributes:
        time: Seconds from the start of the recording.
        confidence: From 0 to 1.

    >>> max([FocusPoint(0.4, 0.3), FocusPoint(1.1, 0.8)], key=lambda point: point.confidence).time
    1.1
    """

    time: Seconds
    confidence: float


def _no_lattice() -> None:
    return None


@dataclass(frozen=True, slots=True)
class Sources:
    """What some writers need beside a result.

    Attributes:
        audio: The recording, if there was one.
        length: Its length, or else 0.
        channel: The channel that was read, counted from 1. None if they were mixed.
        origin: What the recogniser's file had beside its words.
        pitch: The F0 tracker that was used.
        samples: The audio at 16 kHz, if it was given in memory and so has no file.
        path: The chosen arcs of the lattice, if there is one.
        lattice: Returns the scored lattice. None if the turn is a chain of words, or is long.
    """

    audio: Path | None
    length: Seconds
    channel: int | None = None
    origin: Origin = Origin()  # noqa: RUF009 (it is immutable)
    pitch: Literal["swift-f0", "pyin", "autocorrelation"] = "swift-f0"
    samples: Any = None
    path: Sequence[Arc] = ()
    lattice: Callable[[], Lattice | None] = _no_lattice

    def __reduce__(self) -> tuple[object, ...]:
        """A copy leaves the lattice behind, as that holds the models."""
        return Sources, (
            self.audio,
            self.length,
            self.channel,
            self.origin,
            self.pitch,
            self.samples,
        )


@dataclass(frozen=True, slots=True)
class Result:
    """A turn's words, cut into segments that cover them in order.

    Attributes:
        id: The turn's name.
        status: "scored" if no grammar ran, "parsed" if the strict grammar spans the turn,
            "repaired" if robust rules made it span, "partial" for fragments, or "error".
        readings: The number of trees for the chosen words and boundaries. 0 unless parsed.
        seconds: The time spent in the search.
        analyses: The best trees of the whole turn, with `nbest`.
        slots: The features of the tree's root.
        junctures: What the word-free detectors found, if they ran. Likewise `foci`.
        error: What went wrong, in a row of a batch.
        mrs: The conjunction of the segments' meanings.
        rules: The robust rules that were used.
        language: The code of the language that was given, detected or assumed.
        recognizer: "sphinx" or a Whisper model's name, if prosparse recognised the audio.
        steps: The work of the search, in the units of its budget.
        confidence: If a user's grammar was listened for, the probability that the likeliest of its
            sentences was said.

    >>> words = ScoredWord("yes", punctuation="."), ScoredWord("monday", punctuation="?")
    >>> segments = Segment((0, 1), "statement"), Segment((1, 2), "question")
    >>> Result("a1", "scored", words=words, segments=segments).clauses
    ['yes.', 'monday?']
    """

    id: str
    status: Status
    readings: int = 0
    seconds: Seconds = 0.0
    words: tuple[ScoredWord, ...] = ()
    segments: tuple[Segment, ...] = ()
    analyses: tuple[Analysis, ...] = ()
    slots: Mapping[str, Any] = field(default_factory=dict)
    junctures: tuple[Juncture, ...] = ()
    foci: tuple[FocusPoint, ...] = ()
    error: str | None = None
    mrs: str | None = None
    rules: tuple[str, ...] = ()
    language: str | None = None
    recognizer: str | None = None
    steps: int = 0
    confidence: float | None = None
    _sources: Sources | None = field(default=None, repr=False, compare=False)
    # Drawing needs the layers above this one, so `prosparse` sets this as it is imported.
    _draw: ClassVar[Callable[["Result"], str] | None] = None

    @property
    def text(self) -> str:
        """The transcript, with its marks and capitals."""
        return " ".join(punctuated(one.written or one.word, one.punctuation) for one in self.words)

    @property
    def clauses(self) -> list[str]:
        """The punctuated words of each segment, each spelt as in its `word`."""
        tokens = [punctuated(word.word, word.punctuation) for word in self.words]
        return [" ".join(tokens[slice(*segment.span)]) for segment in self.segments]

    @property
    def lattice(self) -> Lattice:
        """The hypotheses that the words were chosen from, each with its `boundary` probability.

        The lattice is pruned, and its scores are weighted as in the search. For given words, and
        for a long turn, it is the chain of the result's words.
        """
        if self._sources and (lattice := self._sources.lattice()) is not None:
            return lattice
        arcs = (
            Arc(index, index + 1, word.word, word.start, word.end, boundary=word.boundary)
            for index, word in enumerate(self.words)
        )
        return Lattice(tuple(arcs), len(self.words))

    def _repr_html_(self) -> str | None:
        """What Jupyter shows."""
        return Result._draw(self) if Result._draw else None

    @property
    def translation(self) -> str | None:
        """That of the segments, with […] where some have none. None if all have none."""
        parts = [segment.translation for segment in self.segments]
        shown = ("[…]" if part is None else part for part in parts if part != "")
        return re.sub(r"\[…\](,? \[…\])+", "[…]", " ".join(shown)) if any(parts) else None

    def to_dict(self) -> dict[str, Any]:
        """The result row, of plain JSON types."""
        row: dict[str, Any] = {
            "id": self.id,
            "status": self.status,
            "readings": self.readings,
            "seconds": self.seconds,
            "steps": self.steps,
            "words": [word._row() for word in self.words],
            "segments": [segment.to_dict() for segment in self.segments],
        }
        for key in ("analyses", "junctures", "foci"):
            if items := getattr(self, key):
                row[key] = [asdict(item) for item in items]
        if self.rules:
            row["rules"] = list(self.rules)
        if self.slots:
            row["slots"] = dict(self.slots)
        if self.recognizer is not None:
            row |= {"recognizer": self.recognizer, "language": self.language}
        for key in ("confidence", "mrs", "translation", "error"):
            if getattr(self, key) is not None:
                row[key] = getattr(self, key)
        return row


def error_row(name: str, cause: str) -> Row:
    """The row of a turn that could not be processed."""
    return Result(name, "error", error=cause).to_dict()
