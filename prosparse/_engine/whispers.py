"""Which Whisper model hears a turn, and what happens when it cannot be fetched."""

import logging
from dataclasses import replace

from prosparse._engine.read import LoadedTurn
from prosparse._options import Settings
from speechdata.hub import OfflineError
from speechdata.recognition import whisper_files
from speechdata.recognition.whisper import DEFAULT_MODEL, Whisper
from speechdata.turn import language_code
from speechdata.utterance import Alternative
from training.progress import Progress

# The languages in which the default model gets too many words wrong.
LARGER_MODELS = {"de": "openai/whisper-small"}
# After so many seconds of audio, the later steps need the memory, and reloading costs little.
_LONG = 600
_log = logging.getLogger("prosparse")


class Whispers:
    """The Whisper models of an engine. Each is fetched, or found to be out of reach, only once."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._names: dict[str, str | OfflineError] = {}
        self._loaded: dict[str, Whisper] = {}
        self._reported: set[str] = set()

    def name_for(self, language: str | None) -> str:
        """Return the name of the user's model or else the language's, and fetch it if need be.

        Raises:
            OfflineError: No suitable model is cached, and there is no network.
        """
        chosen = self._settings.whisper_model
        wanted = whisper_files.full_name(chosen or LARGER_MODELS.get(language or "", DEFAULT_MODEL))
        if wanted not in self._names:
            try:
                self._names[wanted] = _fetch(wanted) if chosen else _fetch_default(wanted)
            except OfflineError as error:
                self._names[wanted] = error
        if isinstance(name := self._names[wanted], OfflineError):
            raise name.with_traceback(None)
        return name

    def model_for(self, language: str | None) -> Whisper:
        """Like `name_for`, but return the loaded model."""
        name = self.name_for(language)
        if name not in self._loaded:
            self._loaded[name] = Whisper(name, self._settings.device)
        return self._loaded[name]

    def transcribe(
        self, loaded: LoadedTurn, language: str | None, progress: Progress
    ) -> LoadedTurn:
        """Return the turn with Whisper's words as its content. A language of None is detected."""
        assert loaded.samples is not None
        if language is None:
            language = self.model_for(None).detect_language(loaded.samples)
        language = language and language_code(language)
        whisper = self.model_for(language)

        def report(done: int, total: int) -> None:
            if total > 1:
                progress("Whisper", done, total, "")

        content = [Alternative(whisper.transcribe(loaded.samples, language, report).words)]
        if loaded.length > _LONG:
            self._loaded.clear()
        return replace(loaded, content=content, language=language, recognizer=whisper.name)

    def fall_back(self, error: OfflineError, consequence: str) -> None:
        """Say once what happens with no Whisper. If the user asked for it, raise the error."""
        if self._settings.recognizer == "whisper":
            raise error
        if consequence not in self._reported:
            _log.warning("%s; %s", error, consequence)
            self._reported.add(consequence)


def _fetch(name: str) -> str:
    whisper_files.prepare(name)
    return name


def _fetch_default(name: str) -> str:
    """With no network, another default model that is cached is better than none."""
    try:
        return _fetch(name)
    except OfflineError as error:
        for other in filter(whisper_files.is_cached, [DEFAULT_MODEL, *LARGER_MODELS.values()]):
            _log.warning("%s; %s is used instead", error, other)
            return _fetch(other)
        raise
