"""The closed classes of words by which a correction is told from fluent speech, in lower case."""

from typing import NamedTuple


class FunctionWords(NamedTuple):
    """Those of one language.

    Attributes:
        prepositions: The common ones, each with its plain form: "im" is "in".
        subjects: Pronouns that can start a clause. Likewise `objects` and `possessives`.
        auxiliaries: Finite auxiliaries and modals.
        links: Conjunctions, after which a clause may start.
        others: Particles, question words and the like, which never replace a content word.
        unfinished: Words that need a sequel of another kind. One that is followed by itself or
            its like has been taken back, which is not so for "die die" or "außer am".
    """

    prepositions: dict[str, str]
    determiners: frozenset[str]
    possessives: frozenset[str]
    subjects: frozenset[str]
    objects: frozenset[str]
    auxiliaries: frozenset[str]
    links: frozenset[str]
    others: frozenset[str]
    unfinished: frozenset[str]

    def has(self, word: str) -> bool:
        """Whether a word, or its part before a clitic, is in any class.

        >>> [FUNCTION_WORDS["en"].has(word) for word in ("it's", "john's", "won't")]
        [True, False, True]
        """
        return any(word in words or word.partition("'")[0] in words for words in self)

    def shows_clause(self, word: str) -> bool:
        """Whether a word is a subject or a finite verb, and so no part of a mere phrase."""
        return word in self.auxiliaries or word.partition("'")[0] in self.subjects


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _inflected(stems: str) -> frozenset[str]:
    return frozenset(
        stem + ending for stem in stems.split() for ending in ("", "e", "em", "en", "er", "es")
    )


_CONTRACTIONS = {
    "am": "an", "ans": "an", "im": "in", "ins": "in", "zum": "zu", "zur": "zu", "vom": "von",
    "beim": "bei",
}  # fmt: skip

FUNCTION_WORDS = {
    "en": FunctionWords(
        prepositions={
            word: word for word in _words("about at by for from in into of on to until with")
        },
        determiners=_words("a an the this that these those some any every each all"),
        possessives=_words("my your his her our their"),
        subjects=_words("i you he she it we they"),
        objects=_words("me him her us them"),
        auxiliaries=_words(
            """am is are was were has have had do does did will would can could shall should may
            might must isn't aren't wasn't weren't hasn't haven't don't doesn't didn't won't
            wouldn't can't cannot couldn't shouldn't that's there's"""
        ),
        links=_words("and but or so because 'cause if when then while although"),
        others=_words(
            """yes yeah yep no not never okay ok oh ah mm hmm well like just even also too still
            only maybe perhaps anyway though really actually basically obviously there here what
            who how why where which as than be been let's look please thanks sure now something
            anything nothing everything everybody everyone somebody someone nobody"""
        ),
        unfinished=_words("i we he she they the a an my our your their and but if of"),
    ),
    "de": FunctionWords(
        prepositions={
            word: _CONTRACTIONS.get(word, word)
            for word in _words(
                """ab an auf aus außer ausser bei bis durch für gegen in mit nach ohne seit statt
                über um unter von vor zu zwischen"""
            ).union(_CONTRACTIONS)
        },
        determiners=_words("der die das den dem des") | _inflected("ein dies jed all viel beid"),
        possessives=_inflected("mein dein sein ihr unser"),
        subjects=_words("ich du er sie es wir ihr man"),
        objects=_words("mich mir dich dir ihn ihm ihnen uns euch"),
        auxiliaries=_words(
            """bin bist ist sind war waren wäre wären habe hast hat haben hatte hatten hätte wird
            werden wurde würde kann können könnte muss müssen soll sollte will wollen darf geht
            passt"""
        ),
        links=_words("und aber oder denn weil dass daß wenn ob dann also"),
        others=_words(
            """ja nein nicht nie okay ok oh gut doch mal schon noch nur auch eben halt vielleicht
            eigentlich wirklich natürlich leider da hier so was wer wie wo wann warum als bitte
            danke sich jetzt etwas nichts alles"""
        ),
        unfinished=_words("ich du er wir und dass daß wenn weil ob in eine einen").union(
            _CONTRACTIONS
        ),
    ),
}
