"""Step 1, read: load a turn's audio and its recogniser's file."""

import logging
from dataclasses import dataclass, field, replace

from prosparse._options import Settings
from speechdata.audio import decoding
from speechdata.audio.decoding import RATE, Samples
from speechdata.errors import InputError
from speechdata.formats import readers
from speechdata.lattice import Arc, Lattice
from speechdata.turn import Seconds, Turn, Word
from speechdata.utterance import Alternative, Content, Origin, Utterance

_MOST_WORDS = 500_000
# Recognisers round the end of the last word up, some generously.
_OVERHANG = 0.5
_log = logging.getLogger("prosparse")


@dataclass(frozen=True, slots=True)
class TurnInMemory(Turn):
    """A turn whose audio or lattice a program has given, and which so needs no file for it."""

    samples: Samples | None = field(default=None, compare=False)
    graph: Lattice | None = None


@dataclass(frozen=True, slots=True)
class LoadedTurn:
    """A turn with its files in memory.

    Attributes:
        turn: As it was given, but with the channel that was read.
        samples: The whole recording, if there is one.
        content: The lattice or the words. None if they have yet to be recognised.
        language: As the options, the turn or its file state it, or as Whisper detected it.
        origin: What the recogniser's file had beside its words, for the writers.
        recognizer: What found `content`, if prosparse did.
    """

    turn: Turn
    samples: Samples | None = None
    content: Content | None = None
    language: str | None = None
    origin: Origin = Origin()  # noqa: RUF009 (it is immutable)
    recognizer: str | None = None

    @property
    def length(self) -> Seconds:
        """That of the recording, or 0 if there is none."""
        return 0.0 if self.samples is None else len(self.samples) / RATE

    @property
    def words(self) -> list[str]:
        """The best of the given words, or all those of a lattice."""
        if isinstance(self.content, Lattice):
            return [arc.word for arc in self.content.arcs if arc.word]
        return [word.word for word in self.content[0].words] if self.content else []


def read(turn: Turn, settings: Settings) -> LoadedTurn:
    """Load a turn. If it has both a recogniser's file and words, the file counts."""
    language = settings.language or turn.language
    if settings.channel is not None:
        turn = replace(turn, channel=decoding.channel_number(settings.channel))
    samples = turn.samples if isinstance(turn, TurnInMemory) else None
    if settings.word_free and turn.audio is None and samples is None:
        raise InputError("the word-free detectors need audio")
    utterance = None if settings.word_free else _utterance(turn, settings)
    if (audio := turn.audio) is not None:
        # The user may have split the channels of a CTM file into recordings of their own.
        is_from_file = turn.channel is None
        turn = replace(turn, channel=turn.channel or (utterance.channel if utterance else None))
        samples = decoding.load(audio, turn.channel, or_mix=is_from_file)
    if utterance is None:
        return LoadedTurn(turn, samples, language=language)
    content = utterance.content
    if not isinstance(content, Lattice):
        if len(content[0].words) > _MOST_WORDS:
            raise InputError(f"a turn has over {_MOST_WORDS:,} words; cut it", turn.lattice)
        content = [
            alternative._replace(words=_with_speakers(alternative.words, turn.speaker))
            for alternative in content
        ]
    loaded = LoadedTurn(turn, samples, content, language or utterance.language, utterance.origin)
    _warn_of_words_past_the_end(loaded)
    return loaded


def is_past_the_end(word: Word | Arc, length: Seconds) -> bool:
    """Whether a word ends well after a recording of this length does."""
    return word.end is not None and word.end > length + _OVERHANG


def _utterance(turn: Turn, settings: Settings) -> Utterance | None:
    if isinstance(turn, TurnInMemory) and turn.graph is not None:
        return Utterance(turn.id, turn.graph)
    if turn.lattice is not None:
        return readers.read_one(turn.lattice, turn.id, settings.dialect)
    return None if turn.words is None else Utterance(turn.id, [Alternative(turn.words)])


def _with_speakers(words: tuple[Word, ...], default: str | None) -> tuple[Word, ...]:
    """A word with no speaker gets the turn's, or else that of the word before it."""
    latest = default or next((word.speaker for word in words if word.speaker), None)
    if latest is None:
        return words
    named = []
    for word in words:
        latest = word.speaker or default or latest
        named.append(replace(word, speaker=latest))
    return tuple(named)


def _warn_of_words_past_the_end(loaded: LoadedTurn) -> None:
    if loaded.samples is None or loaded.content is None:
        return
    words = loaded.content.arcs if isinstance(loaded.content, Lattice) else loaded.content[0].words
    for word in words:
        if word.word is not None and is_past_the_end(word, loaded.length):
            _log.warning(
                "%s: %r ends at %g s, but the recording ends at %.2f s; "
                "from there on the words are scored without audio",
                *(loaded.turn.audio or loaded.turn.id, word.word, word.end, loaded.length),
            )
            return
