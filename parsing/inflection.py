"""Paradigms and spelling rules, with which a lexicon lists stems and not every form."""

import re

from parsing.scanner import Constraint
from speechdata.errors import GrammarError

_JOINT = "+"


class Morphology:
    def __init__(self) -> None:
        # The forms of each paradigm: a suffix, and the features that come with it.
        self.paradigms: dict[str, list[tuple[str, list[Constraint]]]] = {}
        self._spellings: list[tuple[re.Pattern[str], str]] = []

    def add_spelling(self, pattern: str, replacement: str) -> None:
        """Rewrite "stem+suffix" with a regular expression. The rules apply in order."""
        compiled = re.compile(pattern)
        compiled.sub(replacement, "")  # A bad replacement fails now, and not at some word.
        self._spellings.append((compiled, replacement))

    def inflect(self, written: str, paradigm: str) -> list[str]:
        """The spelling of each form. An irregular word lists its own, one for each distinct
        suffix, between commas; a form that is left empty is regular."""
        suffixes = [suffix for suffix, _ in self.paradigms[paradigm]]
        columns = list(dict.fromkeys(suffixes))
        stem, *_ = given = written.split(",")
        if len(given) > len(columns):
            raise GrammarError(f"{written} has more forms than the {len(columns)} of {paradigm}")
        irregular = dict(zip(columns, given, strict=False)) if len(given) > 1 else {}
        return [irregular.get(suffix) or self._attach(stem, suffix) for suffix in suffixes]

    def _attach(self, stem: str, suffix: str) -> str:
        if not suffix:
            return stem
        joined = stem + _JOINT + suffix
        for pattern, replacement in self._spellings:
            joined = pattern.sub(replacement, joined)
        return joined.replace(_JOINT, "")
