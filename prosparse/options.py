"""The options of a pipeline, and their checks."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Literal, TypedDict, get_args

from speechdata.errors import InputError
from speechdata.files import AnyPath
from speechdata.weights import Weights

Stage = Literal["score", "parse"]
Strategy = Literal["astar", "tandem"]
Detector = Literal["all", "both", "mlp", "ngram", "tetragram", "syllable-mlp", "syllable-gaussian"]
InputKind = Literal["words", "transcript", "text", "audio"]

DEFAULT_DENSITY = 12.0


class Options(TypedDict, total=False):
    """The keyword arguments of the Python API. docs/api.md explains them."""

    language: str | None
    model: AnyPath | None
    grammar: AnyPath | None
    device: str
    strategy: Strategy
    semantic_workers: int
    robust: bool
    detector: Detector
    word_free: bool
    prosody: bool
    nbest: int
    density: float
    budget: float
    time_limit: float | None
    exhaustive: bool
    weights: Mapping[str, float] | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    """Options with their defaults filled in."""

    language: str | None = None
    model: AnyPath | None = None
    grammar: AnyPath | None = None
    device: str = "cpu"
    strategy: Strategy = "astar"
    semantic_workers: int = 0
    robust: bool = True
    detector: Detector = "all"
    word_free: bool = False
    prosody: bool = True
    nbest: int = 0
    density: float = DEFAULT_DENSITY
    budget: float = 1.0
    time_limit: float | None = None
    exhaustive: bool = False
    weights: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        check_choice("strategy", self.strategy, get_args(Strategy))
        check_choice("detector", self.detector, get_args(Detector))
        least = {"nbest": 0, "semantic_workers": 0, "density": 1, "budget": 0, "time_limit": 0}
        for name, bound in least.items():
            value = getattr(self, name)
            if value is not None and not bound <= value < math.inf:
                raise InputError(f"{name} must be a number of at least {bound}, not {value}")
        for name, value in (self.weights or {}).items():
            check_choice("weight", name, tuple(one.name for one in fields(Weights)))
            if not math.isfinite(value) or (value < 0 and name != "word_penalty"):
                raise InputError(f"the weight {name} cannot be {value}")


def check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{value!r} is no {name}; choose from {', '.join(choices)}")
