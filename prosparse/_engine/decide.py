"""Step 5, decide: turn probabilities and clauses into punctuated words and segments."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from parsing.scheduling import dictionary, transfer
from parsing.scheduling.acts import Context, with_scheduling
from parsing.scheduling.moods import with_checked_moods
from parsing.search.interpretation import with_meanings
from prosody.decisions import Cut, cut_by_prosody, phrase
from prosparse._engine.detectors import Detectors
from prosparse._engine.read import LoadedTurn, TurnInMemory
from prosparse._engine.resources import Resources
from prosparse._engine.score import ScoredTurn
from prosparse._engine.speakers import finished_runs, speaker_of, speaker_runs
from speechdata.errors import InputError
from speechdata.lattice import Arc, Lattice
from speechdata.lattices import pieces
from speechdata.result import Result, ScoredWord, Segment, Sources
from speechdata.turn import Turn, Word
from speechdata.utterance import with_estimated_times
from speechdata.weights import Weights


def decide(scored: ScoredTurn, resources: Resources, *, starts_sentence: bool = True) -> Result:
    """Build the result. The clauses are the parser's if it ran, and else the detectors'.

    In a stream, `starts_sentence` is False for a clause that goes on with the sentence before it.
    """
    loaded, parse = scored.recognized.loaded, scored.parse
    words, segments = _phrase(scored, starts_sentence)
    context = Context.on(resources.settings.today)
    if has_guessed_moods(loaded.turn):
        words, segments = with_checked_moods(words, segments, resources.language, context)
    result = Result(
        loaded.turn.id,
        "scored",
        junctures=tuple(scored.detectors.junctures),
        foci=tuple(scored.detectors.foci),
        language=resources.language,
        recognizer=loaded.recognizer,
        _sources=_sources(scored, resources),
    )
    if parse is not None:
        segments, mrs = with_meanings(resources.parser.grammar, parse, words, segments)
        result = replace(
            result,
            status=parse.status,
            readings=parse.readings,
            seconds=scored.seconds,
            steps=parse.steps,
            analyses=scored.analyses,
            slots=parse.slots,
            mrs=mrs,
            rules=parse.rules,
        )
    segments = with_scheduling(words, segments, resources.language, context)
    if resources.settings.translate:
        if resources.language != dictionary.LANGUAGE:
            raise InputError("--translate works from German; add --language de")
        segments = transfer.translate(words, segments, resources.parser if parse else None)
    return replace(result, words=words, segments=segments)


def has_guessed_moods(turn: Turn) -> bool:
    """Whether a turn is bare words, with no voice and no marks to tell a question by."""
    has_audio = turn.audio is not None or (
        isinstance(turn, TurnInMemory) and turn.samples is not None
    )
    if has_audio or turn.lattice is not None or not turn.words:
        return False
    return all(word.given_punctuation is None for word in turn.words)


def _cuts(scored: ScoredTurn) -> list[Cut]:
    """Where the segments end. None spans two speakers: the search has seen to that too."""
    if scored.parse is not None:
        return [Cut(clause.span[1], clause.tree, clause.mood) for clause in scored.parse.clauses]
    ends = {cut.end for cut in cut_by_prosody(scored.scores, len(scored.path))}
    return [Cut(end) for end in sorted(ends | {run.stop for run in speaker_runs(scored.path)})]


def _phrase(
    scored: ScoredTurn, starts_sentence: bool
) -> tuple[tuple[ScoredWord, ...], tuple[Segment, ...]]:
    """Where another speaker takes over, a sentence ends as it does at the end of a turn."""
    path, cuts = scored.path, _cuts(scored)
    reparanda = scored.parse.reparanda if scored.parse else frozenset()
    cut_ends = [cut.end for cut in cuts]
    words: list[ScoredWord] = []
    segments: list[Segment] = []
    for run in finished_runs(path):
        first, stop = run.start, run.stop
        scores = scored.scores.between(first, stop)
        run_cuts = cuts[bisect_right(cut_ends, first) : bisect_right(cut_ends, stop)]
        run_words, run_segments = phrase(
            path[first:stop],
            scores if stop == len(path) else replace(scores, goes_on=False),
            [cut._replace(end=cut.end - first) for cut in run_cuts],
            {index - first for index in run if index in reparanda},
            starts_sentence=starts_sentence or first > 0,
        )
        words += run_words
        for segment in run_segments:
            start, end = segment.span
            segments.append(replace(segment, span=(first + start, first + end)))
    named = _completed(words, path, scored.recognized.loaded.turn.speaker)
    named = scored.scores.with_own_tasks(named)
    return named, tuple(replace(part, speaker=named[part.span[0]].speaker) for part in segments)


def _completed(
    words: Sequence[ScoredWord], path: Sequence[Arc], speaker: str | None
) -> tuple[ScoredWord, ...]:
    """Add the speakers, and spread the words that have no times over their segments' times.

    The detectors never see these times, which say nothing about prosody.
    """
    timed = with_estimated_times(
        [
            Word(word.word, word.start, word.end, window=arc.token.window if arc.token else None)
            for word, arc in zip(words, path, strict=True)
        ]
    )
    return tuple(
        replace(word, start=times.start, end=times.end, speaker=speaker_of(arc) or speaker)
        for word, times, arc in zip(words, timed, path, strict=True)
    )


def sources_of(loaded: LoadedTurn, resources: Resources) -> Sources:
    """What the writers need to know of a turn's files."""
    turn = loaded.turn
    # A file can be read again, so only audio that has none is kept.
    samples = loaded.samples if turn.audio is None else None
    pitch = resources.settings.pitch
    return Sources(turn.audio, loaded.length, turn.channel, loaded.origin, pitch, samples)


def _sources(scored: ScoredTurn, resources: Resources) -> Sources:
    """The same, with the lattice, unless that of a long turn is too large to keep or to show."""
    recognized = scored.recognized
    sources = sources_of(recognized.loaded, resources)
    times = pieces.end_times(scored.path)
    if recognized.lattice.is_chain or times[-1] > recognized.longest_piece:
        return sources
    lattice = partial(_weighted, recognized.lattice, recognized.weights, scored.detectors)
    return replace(sources, path=scored.path, lattice=lattice)


def _weighted(lattice: Lattice, weights: Weights, detectors: Detectors) -> Lattice:
    """The lattice with its boundaries, and with scores whose plain sum ranks as the search did."""
    arcs = (
        arc._replace(
            acoustic=weights.acoustic * arc.acoustic - weights.word_penalty,
            language=weights.ngram * arc.language,
        )
        for arc in detectors.score_lattice(lattice, weights).arcs
    )
    return replace(lattice, arcs=tuple(arcs))
