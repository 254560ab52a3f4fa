"""The way of one turn: audio and words in, a result out."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, Unpack

from parsing.budget import Limits
from parsing.compounds import join_compounds
from parsing.interpretation import analyses_of, with_meanings
from parsing.repair import Evidence
from prosody.description import Description
from prosody.phrasing import Cut, Scores, cut_by_prosody, phrase
from prosparse.inputs import Heard, Words, hear, make_turn
from prosparse.options import Options, Settings, Stage
from prosparse.resources import DEFAULT_LANGUAGE, Resources, find_model
from speechdata import audio as recordings
from speechdata import rescoring, sphinx
from speechdata.errors import InputError
from speechdata.files import AnyPath
from speechdata.lattice import Arc, Lattice
from speechdata.result import Result
from speechdata.turn import Turn, language_code

if TYPE_CHECKING:
    from prosody.scoring import Scorer


class Pipeline:
    """Keeps its models and grammars loaded from turn to turn. It is not for several threads."""

    def __init__(self, **options: Unpack[Options]) -> None:
        self._engine = Engine(Settings(**options))

    def parse(
        self,
        audio: AnyPath | None = None,
        *,
        lattice: AnyPath | None = None,
        words: Words | None = None,
        text: str | None = None,
    ) -> Result:
        """Score a turn and parse it. Give audio, or one of the other three, or both."""
        return self._engine.run(make_turn(audio, lattice, words, text), "parse").result

    def score(
        self,
        audio: AnyPath | None = None,
        *,
        lattice: AnyPath | None = None,
        words: Words | None = None,
        text: str | None = None,
    ) -> Result:
        """Run the detectors alone, with no grammar."""
        return self._engine.run(make_turn(audio, lattice, words, text), "score").result


class Outcome(NamedTuple):
    """A result, and what an evaluation needs beside it."""

    result: Result
    path: Sequence[Arc] = ()
    scorer: Scorer | None = None
    prefixes: tuple[list[str], list[str]] | None = None


class Engine:
    """The pipeline as batches and evaluations use it."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._resources: dict[str, Resources] = {}
        self._default_language = DEFAULT_LANGUAGE
        if settings.model is not None:
            self._default_language = Description.read(find_model(settings.model)).language

    def resources(self, language: str | None = None) -> Resources:
        """The language option comes first, then the turn's own language, then the model's."""
        return self._resources_of(
            language_code(self.settings.language or language or self._default_language)
        )

    def _resources_of(self, code: str) -> Resources:
        if code not in self._resources:
            self._resources[code] = Resources(self.settings, code)
        return self._resources[code]

    def hear(self, turn: Turn) -> Heard:
        resources, settings = self.resources(turn.language), self.settings
        return hear(
            turn,
            resources.language,
            resources.weights,
            settings.density,
            prune_given=not settings.exhaustive,
        )

    def run(self, turn: Turn, stage: Stage) -> Outcome:
        resources = self.resources(turn.language)
        is_audio_alone = turn.words is None and turn.lattice is None
        cannot_recognise = is_audio_alone and resources.language != sphinx.LANGUAGE
        if stage == "score" and (self.settings.word_free or cannot_recognise):
            return Outcome(self._without_words(turn, resources))
        if self.settings.word_free:
            raise InputError("there is nothing to parse without words; use the score stage")
        if turn.audio and is_audio_alone and self.settings.grammar and resources.recognizer:
            samples = recordings.load(turn.audio)
            heard = Heard(resources.recognizer.recognize(samples, resources.weights), samples)
            outcome = self.analyse(turn.id, heard, resources, stage)
            # What is outside the grammar is better told in the words of the open vocabulary.
            if outcome.result.status == "parsed" or cannot_recognise:
                return outcome
        return self.analyse(turn.id, self.hear(turn), resources, stage)

    def analyse(self, name: str, heard: Heard, resources: Resources, stage: Stage) -> Outcome:
        scorer = self._scorer(resources, heard.samples) if self.settings.prosody else None
        if stage == "parse":
            return self._parse(name, heard.lattice, resources, scorer)
        path = rescoring.viterbi(heard.lattice, resources.weights).best_path()
        scores = scorer.score_chain(path) if scorer else Scores()
        words, segments = phrase(path, scores, cut_by_prosody(scores, len(path)))
        return Outcome(Result(name, "scored", words=words, segments=segments), path, scorer)

    def _parse(
        self, name: str, lattice: Lattice, resources: Resources, scorer: Scorer | None
    ) -> Outcome:
        settings, weights = self.settings, resources.weights
        parser, strategy, repairer = resources.parser, resources.strategy, resources.repairer
        lattice = join_compounds(lattice, parser.grammar.lexicon)
        if scorer and parser.uses_prosody:
            lattice = scorer.score_lattice(lattice, weights)
        steps = round(Limits().steps_per_word * settings.budget)
        limits = Limits(steps, time_limit=settings.time_limit, exhaustive=settings.exhaustive)
        started = time.perf_counter()
        limits = limits.from_now()
        parse = strategy.parse(lattice, weights, limits, nbest=settings.nbest)
        seconds = time.perf_counter() - started
        path = parse.path
        scores = scorer.score_chain(path) if scorer else Scores()
        if repairer is not None:
            started = time.perf_counter()
            detected = [scores.is_reparandum(index) for index in range(len(path))]
            parse = repairer.repair(
                parse, Evidence(scores.boundary, scores.question, detected), limits
            )
            seconds += time.perf_counter() - started
        cuts = [Cut(clause.span[1], clause.tree, clause.mood) for clause in parse.clauses]
        words, segments = phrase(path, scores, cuts, parse.reparanda)
        segments, mrs = with_meanings(parser.grammar, parse, words, segments)
        result = Result(
            name,
            parse.status,
            parse.readings,
            round(seconds, 6),
            words,
            segments,
            analyses_of(parser, parse),
            parse.slots,
            mrs=mrs,
            rules=parse.rules,
        )
        return Outcome(result, path, scorer, parse.prefixes)

    def _scorer(self, resources: Resources, samples: recordings.Samples | None) -> Scorer:
        from prosody import contours
        from prosody.scoring import Scorer

        model = resources.model
        return Scorer(
            model, None if samples is None else contours.compute(samples), self.settings.detector
        )

    def _without_words(self, turn: Turn, resources: Resources) -> Result:
        if turn.audio is None:
            raise InputError("the word-free detectors need audio")
        if resources.model_folder is None:
            resources = self._resources_of(DEFAULT_LANGUAGE)
        junctures, foci = self._scorer(resources, recordings.load(turn.audio)).word_free
        return Result(turn.id, "scored", junctures=tuple(junctures), foci=tuple(foci))
