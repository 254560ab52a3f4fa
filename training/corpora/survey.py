"""`prosparse corpus`: what corpora hold, and what is wrong with their files."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from speechdata.errors import InputError
from speechdata.turn import Turn, language_code
from training.corpora import annotations
from training.corpora.corpus import Entry, audio_length, check_lattice, entries
from training.progress import Progress

FORMAT_VERSION = 1
_COUNTS = ("turns", "words", "timed_words", "turns_with_audio", "audio_seconds", "speech_seconds")


def survey(
    corpora: Sequence[Path], tiers: Mapping[str, str], tasks: Sequence[str], progress: Progress
) -> dict[str, Any]:
    """The report that docs/training.md describes. Of recordings, it reads only the headers."""
    by_speaker: dict[str, dict[str, float]] = defaultdict(lambda: dict.fromkeys(_COUNTS, 0))
    labels: dict[str, Counter[str]] = defaultdict(Counter)
    languages: Counter[str] = Counter()
    unused: Counter[str] = Counter()
    problems = []
    for done, path in enumerate(corpora, 1):
        for entry in entries(path, tiers, tasks):
            unused.update(entry.unused)
            try:
                if isinstance(turn := entry.turn, InputError):
                    raise turn
                check_lattice(turn)
                seconds = audio_length(turn)
            except InputError as error:
                problems.append(_problem(entry, "error", error))
                continue
            problems += (_problem(entry, *warning) for warning in _warnings(turn, entry))
            for name, count in zip(_COUNTS, _counts(turn, seconds), strict=True):
                by_speaker[turn.speaker or ""][name] += count
            languages.update([language_code(turn.language)] if turn.language else [])
            for word in turn.words or ():
                for task, label in word.labels.items():
                    labels[task][str(label)] += 1
        for recording in annotations.lone_recordings(path):
            cause = InputError("the recording has no .TextGrid or .par file of the same name")
            problems.append(_problem(Entry(recording, None, cause), "skipped", cause))
        progress("corpora", done, len(corpora), "")
    totals = {name: sum(counts[name] for counts in by_speaker.values()) for name in _COUNTS}
    return {
        "format_version": FORMAT_VERSION,
        "totals": {"speakers": len(by_speaker.keys() - {""}), **_in_hours(totals)},
        "languages": dict(languages),
        "speakers": {speaker: _in_hours(by_speaker[speaker]) for speaker in sorted(by_speaker)},
        "labels": {task: dict(counts.most_common()) for task, counts in labels.items()},
        "unused": dict(unused.most_common()),
        "problems": problems,
    }


def _counts(turn: Turn, audio_seconds: float) -> tuple[float, ...]:
    """In the order of _COUNTS. The speech runs from the first timed word to the last."""
    words = turn.words or ()
    timed = [word for word in words if word.start is not None]
    speech = (timed[-1].end or 0.0) - (timed[0].start or 0.0) if timed else 0.0
    return 1, len(words), len(timed), turn.audio is not None, audio_seconds, speech


def _in_hours(counts: Mapping[str, float]) -> dict[str, float]:
    return {
        name.replace("seconds", "hours"): round(count / 3600, 4) if "seconds" in name else count
        for name, count in counts.items()
    }


def _warnings(turn: Turn, entry: Entry) -> Iterator[tuple[str, InputError]]:
    """What training would pass over in silence."""
    if not turn.words:
        yield "skipped", InputError("the turn has no words")
    elif turn.lattice is None and not any(word.labels for word in turn.words):
        yield "skipped", InputError("no word of the turn has a label")
    elif turn.audio is None and entry.line is None:
        yield "no audio", InputError("there is no recording of the same name beside it")


def _problem(entry: Entry, effect: str, error: InputError) -> dict[str, Any]:
    is_own_file = error.path is None or Path(error.path) == entry.path
    return {
        "effect": effect,
        "file": str(entry.path),
        "line": entry.line or (error.line if is_own_file else None),
        "cause": error.cause if is_own_file else str(error),
    }
