"""Run one turn through the pipeline. Each step is a function from one record to the next:

    Turn -read-> LoadedTurn -recognise or align-> RecognizedTurn -score-> ScoredTurn
         -search-> ScoredTurn -decide-> Result

The score stage leaves out the search. The writers in `prosparse._output` take it from there.
"""

import logging
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from parsing.readers.loading import GRAMMAR_OF_LANGUAGE
from prosody import speaker_styles
from prosody.description import Description
from prosody.speakers import Speakers
from prosody.text.language import is_german
from prosparse._engine import recognize, word_free
from prosparse._engine.decide import decide, sources_of
from prosparse._engine.listening import is_short
from prosparse._engine.read import LoadedTurn, read
from prosparse._engine.recognize import Recognize, RecognizedTurn
from prosparse._engine.resources import DEFAULT_LANGUAGE, Resources, find_model
from prosparse._engine.score import ScoredTurn, prepare, score, score_in_advance, with_scores
from prosparse._engine.search import search
from prosparse._engine.whispers import LARGER_MODELS, Whispers
from prosparse._options import Settings, Stage
from speechdata.errors import InputError
from speechdata.hub import OfflineError
from speechdata.recognition import sphinx
from speechdata.recognition.live import LiveRecognizer
from speechdata.recognition.live_whisper import LiveWhisper
from speechdata.result import Result
from speechdata.turn import Turn, language_code
from training.progress import Progress, silent

_SPHINX_INSTEAD = "PocketSphinx is used instead, which knows only English"
# The seconds of audio that are held in memory while their turns wait for the networks.
_MOST_WAITING_AUDIO = 900.0
# Recognisers and parsers keep state, and all engines share PocketSphinx. So threads take turns at
# every step but the networks, which keep none.
one_at_a_time = threading.RLock()
_log = logging.getLogger("prosparse")
_Value = TypeVar("_Value")


class Outcome(NamedTuple):
    """A result, and what it was decided from. That is None if no words were used."""

    result: Result
    scored: ScoredTurn | None


class _Begun(NamedTuple):
    """A turn that waits for its scores. `first` is None if no words are used."""

    turn: Turn
    loaded: LoadedTurn
    resources: Resources
    first: ScoredTurn | None
    other_ways: list[Recognize]


def _attempt(step: Callable[..., _Value], *arguments: Any, **keywords: Any) -> _Value | Exception:
    try:
        return step(*arguments, **keywords)
    except Exception as error:
        return error


class Engine:
    """What pipelines, batches and streams share: settings, and what is loaded for them."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.whispers = Whispers(settings)
        self.speakers: Speakers | None = None
        if settings.styles is not None:
            self.speakers = Speakers(speaker_styles.load(Path(settings.styles)))
        self._resources: dict[str, Resources] = {}
        self._without_grammar: set[str] = set()
        self._language_of_model = None
        if settings.model is not None:
            self._language_of_model = Description.read(find_model(settings.model)).language

    def resources(self, language: str | None = None) -> Resources:
        """The language option comes first, then the given language, then the model's."""
        code = language_code(
            self.settings.language or language or self._language_of_model or DEFAULT_LANGUAGE
        )
        if code not in self._resources:
            self._resources[code] = Resources(self.settings, code, self.whispers, self.speakers)
        return self._resources[code]

    def run(self, turn: Turn, stage: Stage, progress: Progress = silent) -> Outcome:
        """Take a turn through all steps."""
        return self._finish(self._begin(turn, stage, progress), stage, progress)

    def run_together(
        self, turns: Sequence[Turn], stage: Stage, *, compare: bool = False
    ) -> Iterator[Outcome | Exception]:
        """Like `run` on each turn, but the networks get many at once. An error is one's outcome.

        With `compare`, what `Detectors.compare` will ask is scored in those batches too.
        """
        waiting: list[_Begun | Exception] = []
        seconds = 0.0
        for number, turn in enumerate(turns, 1):
            waiting.append(_attempt(self._begin, turn, stage, silent))
            seconds += waiting[-1].loaded.length if isinstance(waiting[-1], _Begun) else 0.0
            # With styles, a turn depends on the words that were chosen for the one before.
            if seconds > _MOST_WAITING_AUDIO or number == len(turns) or self.settings.styles:
                prepared = [one.first for one in waiting if isinstance(one, _Begun) and one.first]
                # If this fails, each turn is scored alone, and the error goes to its own row.
                _attempt(score_in_advance, prepared, compare=compare)
                for one in waiting:
                    yield (
                        one
                        if isinstance(one, Exception)
                        else _attempt(self._finish, one, stage, silent)
                    )
                waiting, seconds = [], 0.0

    def _begin(self, turn: Turn, stage: Stage, progress: Progress) -> _Begun:
        """The steps before the networks run."""
        if self.settings.word_free and stage == "parse":
            raise InputError("there is nothing to parse without words; use the score stage")
        with one_at_a_time:
            loaded = self._load(turn, stage, progress, needs_words=stage == "parse")
            resources = self.resources(loaded.language)
            ways = self._ways_to_words(loaded, resources, stage)
            if not ways and stage == "parse":
                raise self._no_recognizer(loaded, resources)
            first = prepare(ways[0](loaded, resources, progress), resources) if ways else None
        return _Begun(turn, loaded, resources, first, ways[1:])

    def _finish(self, begun: _Begun, stage: Stage, progress: Progress) -> Outcome:
        turn, loaded, resources, first, other_ways = begun
        if first is None:
            with one_at_a_time:
                return Outcome(_without_words(loaded, resources), None)
        scored = with_scores(first)
        with one_at_a_time:
            for way in [*other_ways, None]:
                if stage == "parse" and self._has_grammar(resources):
                    scored = search(scored, resources, progress)
                result = decide(scored, resources)
                if result.status == "parsed" or way is None:
                    break
                scored = score(way(loaded, resources, progress), resources)
            if first.recognized.hearing is not None and resources.listener is not None:
                result = resources.listener.judged(result, first.recognized.hearing)
            self.remember(turn, [word.word for word in result.words])
        return Outcome(result, scored)

    def _has_grammar(self, resources: Resources) -> bool:
        """A model of the user's own may be of a language that no grammar ships for."""
        settings, language = self.settings, resources.language
        if settings.model is None or settings.grammar or language in GRAMMAR_OF_LANGUAGE:
            return resources.has_grammar
        if language not in self._without_grammar:
            _log.warning("no grammar ships for %r, so the detectors decide alone", language)
            self._without_grammar.add(language)
        return False

    def recognize(self, turn: Turn) -> RecognizedTurn:
        """Take a turn through the first two steps alone."""
        with one_at_a_time:
            loaded = self._load(turn, "score", silent, needs_words=True)
            resources = self.resources(loaded.language)
            for way in self._ways_to_words(loaded, resources, "score"):
                return way(loaded, resources, silent)
        raise self._no_recognizer(loaded, resources)

    def remember(self, turn: Turn, words: Sequence[str]) -> None:
        """Note what a speaker said, so that later turns can be adapted to their style."""
        if turn.speaker and self.speakers:
            self.speakers.add_turn(turn.speaker, words)

    def with_one_recognizer(self, turns: Iterable[Turn]) -> Settings:
        """Return settings that name one recogniser for all these turns, which have audio alone.

        A batch needs that, so that its rows do not depend on a worker's network or cache. If the
        turns' languages have different Whisper models, the larger one hears them all. Of the turns
        that state no language, the first stands for all.
        """
        firsts: dict[str | None, Turn] = {}
        for turn in turns:
            firsts.setdefault(self._known_language(turn.language), turn)
        if any(map(self._is_for_whisper, firsts)):
            languages = set(firsts)
            try:
                if None in firsts and self.settings.whisper_model is None:
                    languages.add(self._detect_language(firsts[None]))
                harder = next((code for code in LARGER_MODELS if code in languages), None)
                name = self.whispers.name_for(harder)
                return replace(self.settings, recognizer="whisper", whisper_model=name)
            except OfflineError as error:
                self.whispers.fall_back(error, _SPHINX_INSTEAD)
        return replace(self.settings, recognizer="sphinx")

    def live_recognizer(self) -> LiveWhisper | LiveRecognizer:
        """What recognises a stream. The choice is the same as for a turn."""
        language = self.resources().language
        if self._is_for_whisper(language):
            try:
                return LiveWhisper(self.whispers.model_for(language), language)
            except OfflineError as error:
                if language != sphinx.LANGUAGE:
                    raise
                self.whispers.fall_back(error, _SPHINX_INSTEAD)
        if language != sphinx.LANGUAGE:
            raise InputError(f"PocketSphinx knows no {language!r}; use --recognizer whisper")
        return LiveRecognizer()

    def _detect_language(self, turn: Turn) -> str | None:
        """None if nobody speaks, or if the audio is bad, which its own row will report."""
        with suppress(InputError):
            if (samples := read(turn, self.settings).samples) is not None:
                return self.whispers.model_for(None).detect_language(samples)
        return None

    def _known_language(self, stated: str | None) -> str | None:
        """None if it is to be detected. A model or a grammar of the user's is for one language."""
        settings = self.settings
        if settings.language or stated or settings.model or settings.grammar:
            return self.resources(stated).language
        return None

    def _is_for_whisper(self, language: str | None) -> bool:
        """A user's grammar that cannot be listened for needs PocketSphinx's English lattices."""
        if self.settings.recognizer != "auto" or self.settings.grammar is None:
            return self.settings.recognizer != "sphinx"
        return language != sphinx.LANGUAGE or self.resources(language).listener is not None

    def _load(
        self, turn: Turn, stage: Stage, progress: Progress, *, needs_words: bool
    ) -> LoadedTurn:
        """Read a turn. If it is for Whisper, that comes now, as it may tell the language."""
        loaded = read(turn, self.settings)
        language = self._known_language(loaded.language)
        if language is None and is_german(loaded.words):
            return replace(loaded, language="de")
        if loaded.content is not None or self.settings.word_free:
            return loaded
        if not self._is_for_whisper(language):
            return loaded
        if stage == "parse" and self.settings.grammar and self.resources(language).listener:
            return loaded
        try:
            return self.whispers.transcribe(loaded, language, progress)
        except OfflineError as error:
            if language in (None, sphinx.LANGUAGE):
                self.whispers.fall_back(error, _SPHINX_INSTEAD)
            elif needs_words:
                raise
            else:
                self.whispers.fall_back(error, "only the word-free detectors are used")
            return loaded

    def _ways_to_words(
        self, loaded: LoadedTurn, resources: Resources, stage: Stage
    ) -> list[Recognize]:
        """What can give the turn a lattice. Each is tried only if the one before did not parse.

        What is outside the user's grammar is better told in the words of the open vocabulary.
        """
        if self.settings.word_free:
            return []
        if loaded.content is not None:
            return [recognize.from_content]
        ways: list[Recognize] = []
        if stage == "parse" and resources.listener is not None:
            assert loaded.samples is not None
            ways.append(recognize.with_grammar)
            if resources.listener.whisper is not None:
                return ways if is_short(loaded.samples) else [*ways, recognize.with_whisper]
        if resources.language == sphinx.LANGUAGE:
            ways.append(recognize.with_sphinx)
        return ways

    def _no_recognizer(self, loaded: LoadedTurn, resources: Resources) -> InputError:
        return InputError(
            f"PocketSphinx knows no {resources.language!r}; "
            "give words or a lattice, or use --recognizer whisper, which needs the network once",
            loaded.turn.audio,
        )


def _without_words(loaded: LoadedTurn, resources: Resources) -> Result:
    assert loaded.samples is not None
    junctures, foci = word_free.detect(loaded.samples, resources)
    return Result(
        loaded.turn.id,
        "scored",
        junctures=tuple(junctures),
        foci=tuple(foci),
        language=resources.language,
        _sources=sources_of(loaded, resources),
    )
