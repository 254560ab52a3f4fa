"""What prosparse says about a turn."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from speechdata.turn import Seconds

Row = dict[str, Any]
Status = Literal["scored", "parsed", "repaired", "partial", "error"]


@dataclass(frozen=True, slots=True)
class ScoredWord:
    """A word of the chosen path. A probability is None where the model has no such detector."""

    word: str
    start: Seconds | None = None
    end: Seconds | None = None
    boundary: float | None = None
    accent: float | None = None
    focus: float | None = None
    punctuation: str = ""
    reparandum: bool = False
    # The likeliest label of each task whose corpus had finer labels, such as B2 or L+H*.
    labels: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Segment:
    """A clause: the words `span[0]` up to, but not including, `span[1]`."""

    span: tuple[int, int]
    mood: str
    act: str | None = None
    tree: str | None = None
    mrs: str | None = None


@dataclass(frozen=True, slots=True)
class Analysis:
    """One tree of the whole turn."""

    score: float
    tree: str
    mrs: str | None = None


@dataclass(frozen=True, slots=True)
class Juncture:
    """The time between two syllable nuclei, and the probability of a boundary in it."""

    start: Seconds
    end: Seconds
    boundary: float


@dataclass(frozen=True, slots=True)
class FocusPoint:
    time: Seconds
    confidence: float


@dataclass(frozen=True, slots=True)
class Result:
    """A turn's words, cut into segments that cover them in order."""

    id: str
    status: Status
    readings: int = 0
    seconds: Seconds = 0.0
    words: tuple[ScoredWord, ...] = ()
    segments: tuple[Segment, ...] = ()
    analyses: tuple[Analysis, ...] = ()
    # The features of the tree's root.
    slots: Mapping[str, Any] = field(default_factory=dict)
    # What the word-free detectors found, if they ran.
    junctures: tuple[Juncture, ...] = ()
    foci: tuple[FocusPoint, ...] = ()
    error: str | None = None
    # The conjunction of the segments' meanings.
    mrs: str | None = None
    # The robust rules that were used.
    rules: tuple[str, ...] = ()

    @property
    def clauses(self) -> list[str]:
        """The punctuated text of each segment."""
        tokens = [word.word + word.punctuation for word in self.words]
        return [" ".join(tokens[slice(*segment.span)]) for segment in self.segments]

    def to_dict(self) -> dict[str, Any]:
        """The result row, of plain JSON types."""
        row: dict[str, Any] = {
            "id": self.id,
            "status": self.status,
            "readings": self.readings,
            "seconds": self.seconds,
            "words": [asdict(word) for word in self.words],
            "segments": [{**asdict(one), "span": list(one.span)} for one in self.segments],
        }
        for word in row["words"]:
            if not word["labels"]:
                del word["labels"]
        for key in ("analyses", "junctures", "foci"):
            if items := getattr(self, key):
                row[key] = [asdict(item) for item in items]
        if self.rules:
            row["rules"] = list(self.rules)
        if self.slots:
            row["slots"] = dict(self.slots)
        for key in ("mrs", "error"):
            if getattr(self, key) is not None:
                row[key] = getattr(self, key)
        return row


def error_row(name: str, cause: str) -> Row:
    return Result(name, "error", error=cause).to_dict()
