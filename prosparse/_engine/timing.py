"""Give words the times that prosody needs: align them, or give swallowed pauses back."""

import logging
from itertools import takewhile

from prosparse._engine.read import LoadedTurn, is_past_the_end
from prosparse._engine.resources import Resources
from speechdata.audio import pauses
from speechdata.hub import OfflineError
from speechdata.recognition import alignment, sphinx, word_times
from speechdata.recognition.whisper import Whisper
from speechdata.turn import Word

_QUOTED_WORDS = 4
_log = logging.getLogger("prosparse")


def with_times(
    words: tuple[Word, ...], loaded: LoadedTurn, resources: Resources
) -> tuple[Word, ...]:
    """Return the same words, timed as well as the turn's audio allows. True times are kept."""
    samples, language = loaded.samples, resources.language
    inside = tuple(takewhile(lambda word: not is_past_the_end(word, loaded.length), words))
    if samples is None or not inside:
        return words
    timed = sum(map(pauses.is_timed, inside))
    is_transcript = 2 * timed < len(inside)
    if not is_transcript and pauses.are_swallowed(inside, pauses.find_pauses(samples)):
        inside = word_times.refine(samples, inside, language)
    if not all(map(pauses.is_timed, inside)):
        whisper = _aligning_whisper(resources) if is_transcript else None
        inside = alignment.align(samples, inside, language, whisper)
    source = loaded.turn.audio or loaded.turn.id
    missing = [word.word for word in inside if not pauses.is_timed(word)]
    if len(missing) == len(inside):
        _log.warning("%s: the words do not fit the recording, so only they are used", source)
    elif missing:
        _log.warning(
            '%s: %d of the words were not found in the recording, from "%s" on',
            source,
            len(missing),
            " ".join(missing[:_QUOTED_WORDS]),
        )
    return inside + words[len(inside) :]


def _aligning_whisper(resources: Resources) -> Whisper | None:
    """The default model is enough, as it only has to find some of the transcript's words."""
    if resources.language == sphinx.LANGUAGE or resources.settings.recognizer == "sphinx":
        return None
    try:
        return resources.whispers.model_for(None)
    except OfflineError as error:
        resources.whispers.fall_back(error, "transcripts are aligned roughly, with English sounds")
        return None
