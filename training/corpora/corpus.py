"""Labelled corpora: reading them, checking their labels, and splitting them by speaker."""

import logging
import random
import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from prosody import labels
from prosody.labels import BOUNDARY_CLASS, EDGE_TONE, LABELS, NO, TASKS, YES
from speechdata.audio import decoding
from speechdata.errors import InputError
from speechdata.formats.manifest import BadRow, read_rows
from speechdata.turn import Seconds, Turn, Word
from training.corpora import annotations

_CLAUSE_MARKS = (".", "?", "!", ";", ":")
_MOOD_OF_MARK = {".": "statement", "?": "question"}
_LEAST_SPEAKERS = 3
_log = logging.getLogger("prosparse")


class Entry(NamedTuple):
    """An annotation file, or a line of a manifest, with its turn or the reason why it has none.

    Attributes:
        unused: The names of its tiers, or of its words' keys, that belong to no task.
    """

    path: Path
    line: int | None
    turn: Turn | InputError
    unused: Sequence[str] = ()


def entries(
    path: Path, tiers: Mapping[str, str] | None = None, tasks: Sequence[str] = ()
) -> Iterator[Entry]:
    """All that a corpus holds, good and bad. Labels come out canonical.

    Args:
        path: A manifest, or a folder of TextGrids or Partitur files.
        tiers: The tier of each kind of label. In a manifest, the key of a task of the user's own.
        tasks: Those of the user's own. Edge tones are always read.
    """
    tiers, tasks = tiers or {}, (*tasks, EDGE_TONE)
    annotations.check_tiers(tiers, tasks)
    if annotations.is_annotated(path):
        for file in annotations.find_files(path):
            try:
                turn, unused = annotations.read_file(file, tiers, tasks)
                yield Entry(
                    file.path,
                    None,
                    with_canonical_labels(turn, {task: task for task in tasks}),
                    unused,
                )
            except InputError as error:
                yield Entry(file.path, None, error)
        return
    keys = {task: tiers.get(task, task) for task in tasks}
    known = {*LABELS, "act", *keys.values()}
    for number, row in read_rows(path, is_corpus=True):
        if isinstance(row, BadRow):
            yield Entry(path, number, row.error)
            continue
        unused = sorted({key for word in row.words or () for key in word.labels} - known)
        try:
            yield Entry(path, number, with_canonical_labels(row, keys), unused)
        except InputError as error:
            yield Entry(path, number, InputError(error.cause, path, number))


def stream_corpus(
    path: Path,
    tiers: Mapping[str, str] | None = None,
    tasks: Sequence[str] = (),
    *,
    skip_bad: bool = False,
    quiet: bool = False,
) -> Iterator[Turn]:
    """The turns of `entries`. The first bad one is an error.

    With `skip_bad` it is left out instead, with a warning unless `quiet`. So is a turn whose
    recording cannot be used, or whose lattice is missing.
    """
    for entry in entries(path, tiers, tasks):
        try:
            if isinstance(turn := entry.turn, InputError):
                raise turn
            if skip_bad:
                check_lattice(turn)
                audio_length(turn)
        except InputError as error:
            if not skip_bad:
                raise
            if not quiet:
                _log.warning("skipped: %s", error)
        else:
            yield turn


def read_corpus(
    path: Path,
    tiers: Mapping[str, str] | None = None,
    tasks: Sequence[str] = (),
    *,
    skip_bad: bool = False,
) -> list[Turn]:
    """A whole corpus to train on."""
    turns = list(stream_corpus(path, tiers, tasks, skip_bad=skip_bad))
    if not any(word.labels for turn in turns for word in turn.words or ()):
        cause = f"no word has any of the labels {', '.join((*TASKS, *tasks))}"
        raise InputError(f"{cause}; `prosparse corpus` shows what is there", path)
    return turns


def check_lattice(turn: Turn) -> None:
    """Raise InputError if a turn names a lattice that is not there."""
    if turn.lattice is not None and not Path(turn.lattice).exists():
        raise InputError("no such file or directory", turn.lattice)


def audio_length(turn: Turn) -> Seconds:
    """That of a turn's recording, or 0. An InputError if it cannot be read, or is too short."""
    if turn.audio is None:
        return 0.0
    seconds = decoding.duration(turn.audio)
    decoding.check_within(turn.words or (), seconds, turn.audio)
    return seconds


def with_canonical_labels(turn: Turn, own_keys: Mapping[str, str]) -> Turn:
    """Check a turn's labels. `own_keys` has the words' key for each task of the user's own."""
    brackets = turn.labels.get("brackets", [])
    if not isinstance(brackets, list) or not all(
        isinstance(span, list) and list(map(type, span)) == [int, int] for span in brackets
    ):
        raise InputError('"brackets" must be a list of word spans, such as [[0, 2], [1, 2]]')
    if not isinstance(turn.labels.get("mrs", ""), str):
        raise InputError('"mrs" must be a string of SimpleMRS')
    if turn.words is None:
        return turn
    words = (
        replace(word, word=sys.intern(word.word), labels=_labels(word, own_keys))
        for word in turn.words
    )
    return replace(turn, words=tuple(words))


def _labels(word: Word, own_keys: Mapping[str, str]) -> Mapping[str, str]:
    given = word.labels
    found = {
        task: labels.canonical(task, given[task]) for task in LABELS if given.get(task) is not None
    }
    if act := str(given.get("act") or "").strip():
        found["act"] = act
    if "punctuation" in found and "boundary" not in found:
        mark = found["punctuation"]
        is_major = given["punctuation"] in _CLAUSE_MARKS or mark in _CLAUSE_MARKS
        found["boundary"] = "M3" if is_major else "MU" if mark else "M0"
        if is_major:
            found.setdefault("mood", _MOOD_OF_MARK.get(mark, "continuation"))
    for task, key in own_keys.items():
        if given.get(key) is not None:
            found[task] = labels.own_label(task, given[key])
    return _shared(tuple(found.items()))


@lru_cache(maxsize=10_000)
def _shared(items: tuple[tuple[str, str], ...]) -> Mapping[str, str]:
    """Words with the same labels share one mapping, which halves the memory of a corpus."""
    return dict(items)


def ends_clause(word: Word) -> bool:
    return BOUNDARY_CLASS.get(str(word.labels.get("boundary"))) == "M3"


def ends_phrase(word: Word) -> bool:
    return ends_clause(word) or bool(word.labels.get("punctuation"))


def with_nuclear_focus(words: tuple[Word, ...]) -> tuple[Word, ...]:
    """Where accents are labelled and focus is not, the last accent of a phrase is its focus."""
    if any("focus" in word.labels for word in words) or not all(
        "accent" in word.labels for word in words
    ):
        return words
    marked = []
    is_open = True
    for word in reversed(words):
        is_open |= ends_phrase(word)
        is_focus = is_open and word.labels["accent"] != NO
        is_open &= not is_focus
        marked.append(replace(word, labels={**word.labels, "focus": YES if is_focus else NO}))
    return tuple(reversed(marked))


def evenly(turns: Sequence[Turn], most_words: int) -> list[Turn]:
    """The turns that have words, or an even sample of them with up to about so many words."""
    spoken = [turn for turn in turns if turn.words]
    return spoken[:: 1 + sum(len(turn.words or ()) for turn in spoken) // most_words]


def split(turns: list[Turn], share: float, seed: int) -> tuple[list[Turn], list[Turn]]:
    """Training and held-out turns. They share no speaker, unless there are under three."""
    groups = [turn.speaker or f"turn {index}" for index, turn in enumerate(turns)]
    if len(set(groups)) < _LEAST_SPEAKERS:
        groups = [f"turn {index}" for index in range(len(turns))]
    sizes = Counter(groups)
    names = sorted(sizes)
    random.Random(seed).shuffle(names)
    held_out: set[str] = set()
    count = 0
    for name in names[:-1]:
        if count >= share * len(turns):
            break
        held_out.add(name)
        count += sizes[name]
    pairs = list(zip(turns, groups, strict=True))
    return (
        [turn for turn, group in pairs if group not in held_out],
        [turn for turn, group in pairs if group in held_out],
    )


def deal_into_folds(sizes: Mapping[str, int], folds: int, seed: int) -> dict[str, int]:
    """Give each speaker a fold, counted from 0, so that the folds have about as many words.

    The largest speaker goes first, each to the fold with the fewest words. The seed varies the
    order of speakers of about the same size.

    >>> deal_into_folds({"ann": 90, "bob": 50, "eve": 30}, 2, seed=0)
    {'ann': 0, 'bob': 1, 'eve': 1}
    """
    chance = random.Random(seed)
    ranks = {name: sizes[name] * chance.uniform(0.8, 1.2) for name in sorted(sizes)}
    words = [0] * folds
    fold_of = {}
    for name in sorted(ranks, key=ranks.__getitem__, reverse=True):
        fold_of[name] = words.index(min(words))
        words[fold_of[name]] += max(sizes[name], 1)
    return fold_of
