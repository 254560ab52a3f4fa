"""Deep transfer below the clause: noun phrases, prepositional phrases, adjectives and adverbs."""

import re
from collections.abc import Callable
from dataclasses import replace

from delphin.mrs import EP

from parsing.scheduling.acts import matches
from parsing.scheduling.dictionary import Noun, dictionary
from parsing.scheduling.english_forms import is_plural_noun, plural
from parsing.scheduling.frames import Phrase
from parsing.scheduling.relations import (
    Relations,
    UntranslatableError,
    is_handle,
    kind_of,
    lemma_of,
)

_PERSONS = ("I", "we", "you", "he", "one", "someone", "nobody", "who")
_PLURAL_PRONOUNS = ("they", "both", "all")
_SINGULAR_DETERMINERS = re.compile(r"ein\w*|des|dem|das|dieses|diesem|jede\w?")
# After "in" or "an", these show the accusative, and so a goal.
_ACCUSATIVE = ("die", "den", "das", "eine", "einen", "meine", "ihre", "unsere", "mein", "ihr")
# These prepositions have an article in them.
_FUSED = ("am", "ans", "im", "ins", "zum", "zur", "beim", "vom", "aufs", "fürs", "ums")


def known(english: str | None) -> str:
    """A translation that the dictionary must have."""
    if english is None:
        raise UntranslatableError
    return english


class NounPhrases:
    """Writes the phrases of one reading, and takes the relations that they express.

    A method raises `UntranslatableError` if a word or a construction has no English.

    Args:
        relations: Those of the reading.
        relative_clause: Writes the relative clause that has a given core.

    Attributes:
        is_of_others: Whether the clause is one in which "ihr" may be "their".
    """

    def __init__(self, relations: Relations, relative_clause: Callable[[EP], str]) -> None:
        self._relations = relations
        self._relative_clause = relative_clause
        self._known = dictionary()
        # Inside a relative clause, the variable of its pronoun and the noun that it is about.
        self._antecedents: dict[str, Phrase] = {}
        self.is_of_others = False

    def extraposed(self, link: EP, noun: Phrase) -> str:
        """A relative clause that stands after the verb, apart from its noun."""
        entity = self._relations.introducing(link.args.get("ARG2"))
        clauses = self._relative_clauses(entity, noun) if entity else []
        if entity is None or len(clauses) != 1:
            raise UntranslatableError
        self._relations.take(link)
        self._relations.take(entity)
        return clauses[0]

    def _relative_clauses(self, head: EP, noun: Phrase) -> list[str]:
        self._antecedents[head.iv] = noun
        clauses = [self._relative_clause(core) for core in self._relations.relative_clauses(head)]
        del self._antecedents[head.iv]
        return clauses

    def stands_for_something(self, variable: str | None) -> bool:
        """False for the variable of an argument that was left out."""
        return variable in self._antecedents or self._relations.introducing(variable) is not None

    def nominal(
        self, variable: str | None, *, article: str = "", is_genitive: bool = False
    ) -> Phrase:
        """The noun phrase, pronoun or time for an entity.

        Args:
            article: The English determiner, if the German one is part of a preposition.
            is_genitive: Whether an ending -s is that of the genitive, and no plural.
        """
        relations = self._relations
        if variable in self._antecedents:
            noun = self._antecedents[variable]
            text = "who" if noun.sort == "person" else "which"
            return Phrase(text, -1, noun.head, "thing", is_plural=noun.is_plural, is_fronted=True)
        head = relations.introducing(variable)
        if head is None:
            raise UntranslatableError
        relations.take(head)
        chunk, german = relations.chunk(head), relations.german(head)
        if kind_of(head) == "c":
            both = self._coordination(head)
            return self._modified(head, both, relations.modifiers(head), article)
        if chunk.kind == "TIME":
            return Phrase(chunk.english, head.cfrom, german, "TIME", variant=chunk.adverbial)

        modifiers = relations.modifiers(head)
        is_elided = any(modifier.cfrom == head.cfrom for modifier in modifiers)
        if german in self._known.pronouns and not modifiers and not self._has_determiner(head):
            return self._pronoun(head, german)
        if chunk.kind == "NAME" and head.cto == head.cfrom + 1:
            bare = Phrase(chunk.english, head.cfrom, german, "NAME")
        elif head.predicate == "part_of" and german.startswith("welch"):  # "welche der beiden"
            bare = Phrase("", head.cfrom, german, "thing")
        elif chunk.kind == "NUMBER" and is_elided:
            bare = Phrase("", head.cfrom, german, "NUMBER")
        elif (
            is_elided and self._known.adjective(german) and (article or self._has_determiner(head))
        ):
            is_both = german.startswith("beid")
            bare = Phrase("" if is_both else "one", head.cfrom, german, "thing", is_plural=is_both)
        else:
            bare = self._noun(head, self._known.noun(german), is_genitive)
        return self._modified(head, bare, modifiers, article)

    def _coordination(self, conjunction: EP) -> Phrase:
        left = self.nominal(conjunction.args.get("ARG1"))
        right = self.nominal(conjunction.args.get("ARG2"))
        english = known(self._known.conjunctions.get(self._relations.german(conjunction)))
        if english not in ("and", "or") or left.is_time != right.is_time:
            raise UntranslatableError
        joiner = self._relations.chunk(conjunction).english or f" {english}"
        text = f"{left.text}{joiner} {right.text}"
        # Nouns under one determiner agree with it as the first does.
        is_plural = left.is_plural or (english == "and" and not self._has_determiner(conjunction))
        return replace(left, text=text, is_plural=is_plural, is_heavy=right.is_heavy, variant=None)

    def _has_determiner(self, noun: EP) -> bool:
        quantifier = self._relations.quantifier(noun.iv)
        return quantifier is not None and quantifier.cfrom < noun.cfrom

    def _pronoun(self, relation: EP, german: str) -> Phrase:
        english = self._known.pronouns[german]
        if german in ("der", "die", "den", "dem", "diese") and self._precedes_noun(relation.cto):
            raise UntranslatableError  # It is that noun's determiner.
        return Phrase(
            english,
            relation.cfrom,
            german,
            "person" if english in _PERSONS and not german.startswith("ein") else "thing",
            is_plural=english in _PLURAL_PRONOUNS,
            is_pronoun=True,
            is_fronted=english.startswith(("wh", "how")),
        )

    def _precedes_noun(self, start: int) -> bool:
        """Whether a noun follows, at once or as in "die von ihnen genannten details"."""
        known = self._known
        first, second, third, fourth = map(self._relations.word_at, range(start, start + 4))
        has_attribute = first in known.prepositions and not known.determiner(second)
        return bool(
            known.noun(first) or (has_attribute and known.adjective(third) and known.noun(fourth))
        )

    def _noun(self, relation: EP, noun: Noun | None, is_genitive: bool) -> Phrase:
        if noun is None:
            raise UntranslatableError
        quantifier = self._relations.quantifier(relation.iv)
        determiner = self._relations.german(quantifier) if quantifier else ""
        is_singular = _SINGULAR_DETERMINERS.fullmatch(determiner) or (
            is_genitive and noun.ending in ("s", "es") and determiner.endswith("es")
        )
        has_plural_determiner = determiner.endswith(("e", "ihrer", "meiner"))
        may_be_verb = bool(noun.ending) and self._relations.german(relation) in self._known.verbs
        if may_be_verb and not self._has_determiner(relation):
            raise UntranslatableError  # "arbeiten" is far more often the verb.
        is_same_form = noun.head in self._known.same_in_plural and has_plural_determiner
        is_plural = is_same_form or (bool(noun.ending) and not is_singular)
        text = plural(noun.english) if is_plural else noun.english
        is_plural = is_plural_noun(noun.english, is_german_plural=is_plural)
        phrase = Phrase(text, relation.cfrom, noun.head, "thing", is_plural=is_plural)
        return replace(phrase, is_event=noun.head in self._known.events)

    def _modified(self, head: EP, bare: Phrase, modifiers: list[EP], article: str) -> Phrase:
        """A noun with its determiner, its modifiers and its relative clause."""
        relations = self._relations
        determiner = self._determiner(head) or article
        first: list[str] = []
        before: list[str] = []
        after: list[Phrase] = []
        for modifier in modifiers:
            kind = kind_of(modifier)
            if kind == "poss" and modifier.cfrom < head.cfrom:
                determiner = self._possessive(modifier, head)
            elif kind == "deg" and modifier.cfrom < head.cfrom:
                first.append(self._degree(modifier))
            elif kind == "card":
                relations.take(modifier)
                before.append(known(relations.chunk(modifier).english or None))
                if bare.sort == "thing" and not (
                    bare.is_plural or determiner or self._has_determiner(head) or before[-1] == "1"
                ):
                    bare = replace(bare, text=plural(bare.text), is_plural=True)
            elif kind == "a":
                before.append(self.adjective(modifier).text)
            else:
                after.append(self._after_noun(modifier, bare))
        for clause in self._relative_clauses(head, bare):
            after.append(Phrase(clause, head.cto, "", "clause", is_heavy=True))

        words = [word for word in (*before, bare.text, *(phrase.text for phrase in after)) if word]
        text = " ".join([*first, _agreeing(determiner, bare, " ".join(words).strip())])
        is_fronted = determiner.startswith(("wh", "how"))
        is_heavy = any(phrase.is_heavy for phrase in [bare, *after])
        return replace(bare, text=text, is_fronted=is_fronted, is_heavy=is_heavy)

    def _determiner(self, noun: EP) -> str:
        relations = self._relations
        quantifier = relations.quantifier(noun.iv)
        if quantifier is None or not quantifier.predicate.startswith(("_", "which")):
            return ""
        english = self._known.determiner(relations.german(quantifier))
        return relations.chunk(quantifier).english or known(english)

    def _possessive(self, possession: EP, noun: EP) -> str:
        relations = self._relations
        owner = relations.introducing(possession.args.get("ARG2"))
        if owner is None:
            raise UntranslatableError
        relations.take(possession)
        relations.take(owner)
        english = known(self._known.determiner(relations.german(owner)))
        said = " ".join(map(relations.word_at, range(owner.cfrom, noun.cto)))
        is_theirs = self.is_of_others and matches(
            self._known.third_party, said.removesuffix(" zeit")
        )
        return "their" if english == "your" and is_theirs else english

    def _after_noun(self, modifier: EP, noun: Phrase) -> Phrase:
        kind = kind_of(modifier)
        if kind == "p":
            phrase = self.prepositional(modifier)
            is_goal = phrase.head in ("in", "an") and phrase.text.startswith("to ")
            if is_goal or (phrase.is_time and noun.head not in self._known.events):
                raise UntranslatableError  # It belongs to the verb.
            if phrase.head == "von" and noun.head not in self._known.events:
                is_person = phrase.inner is not None and phrase.inner.sort == "person"
                return (
                    phrase
                    if is_person
                    else replace(phrase, text="of" + phrase.text.removeprefix("from"))
                )
            return replace(phrase, text=known(phrase.text or None))
        if kind not in ("poss", "appos") or modifier.cfrom < noun.position:
            raise UntranslatableError
        self._relations.take(modifier)
        phrase = self.nominal(modifier.args.get("ARG2"), is_genitive=kind == "poss")
        if kind == "appos" and phrase.sort not in ("NAME", "NUMBER"):
            raise UntranslatableError
        return replace(phrase, text=f"of {phrase.text}") if kind == "poss" else phrase

    def _degree(self, relation: EP) -> str:
        self._relations.take(relation)
        english = known(self._known.degrees.get(self._relations.german(relation)))
        return self._graded(relation, english)

    def _graded(self, relation: EP, english: str) -> str:
        """A word with the "sehr" or "nur" that modifies it."""
        modifiers = self._relations.modifiers(relation)
        degrees = [self._degree(one) for one in modifiers if kind_of(one) == "deg"]
        if degrees and not english:
            raise UntranslatableError
        return " ".join([*degrees, english])

    def prepositional(self, preposition: EP) -> Phrase:
        """A preposition with its object."""
        relations = self._relations
        relations.take(preposition)
        argument, said = preposition.args.get("ARG2"), relations.words(preposition)
        if is_handle(argument):
            inner = self.adverb(relations.core(argument))
            if not (inner.is_time or inner.is_fronted or inner.text in ("here", "there", "now")):
                raise UntranslatableError
            inner = replace(inner, text=inner.variant or inner.text)
        else:
            inner = self.nominal(argument, article="the" if said[-1] in _FUSED else "")

        german = lemma_of(preposition) if said[-1] in _FUSED else " ".join(said)
        if relations.chunk(preposition).kind == "time preposition":
            if inner.position != preposition.cfrom + 1:
                raise UntranslatableError
            text = relations.chunk(preposition, offset=1).adverbial
        elif german == "bei" and inner.text == "which":
            text = "where"
        else:
            english = self._preposition(german, inner, said[-1], relations.word_at(preposition.cto))
            text = english and f"{english} {inner.as_object}"
        return Phrase(
            self._graded(preposition, text),
            preposition.cfrom,
            german,
            "preposition",
            inner=inner,
            is_fronted=inner.is_fronted,
            is_heavy=inner.is_heavy,
        )

    def _preposition(self, german: str, inner: Phrase, form: str, next_word: str) -> str:
        """Empty if it has an English only in the frame of a verb."""
        if form == "ins" or (
            german in ("in", "an") and next_word in _ACCUSATIVE and not inner.is_plural
        ):
            return "to"
        collocations = self._known.collocations
        for noun in (inner.head, inner.sort.upper()):
            if english := collocations.get(f"{german} {noun}"):
                return english
        return self._known.prepositions.get(german, "")

    def adjective(self, relation: EP) -> Phrase:
        """An adjective, before a noun or as a predicate."""
        self._relations.take(relation)
        german = self._relations.german(relation)
        english = self._graded(relation, known(self._known.adjective(german)))
        return Phrase(english, relation.cfrom, german, "adjective")

    def adverb(self, relation: EP) -> Phrase:
        """An adverb, a question word or a bare time. An unknown one has an empty text."""
        relations, known = self._relations, self._known
        relations.take(relation)
        chunk, german = relations.chunk(relation), relations.german(relation)
        if chunk.kind == "TIME":
            return Phrase(chunk.adverbial, relation.cfrom, german, "TIME", variant=chunk.english)
        if kind_of(relation) == "wh":
            text = known.question_words.get(german, "")
            return Phrase(text, relation.cfrom, german, "adverb", is_fronted=True)
        degrees = [
            self._degree(one) for one in relations.modifiers(relation) if kind_of(one) == "deg"
        ]
        for how in relations.modifiers(relation):
            if kind_of(how) == "wh":
                relations.take(how)
                degrees.insert(0, "how")
        adverb, adjective = known.closing_adverbs.get(german), known.adjectives.get(german)
        if degrees and not (adverb or adjective):
            raise UntranslatableError
        text = " ".join([*degrees, adverb]) if adverb else ""
        variant = " ".join([*degrees, adjective]) if adjective else None
        return Phrase(
            text, relation.cfrom, german, "adverb", variant=variant, is_fronted="how" in degrees
        )


def _agreeing(determiner: str, noun: Phrase, rest: str) -> str:
    """A determiner in the form that its noun and the next word need, with the rest after it."""
    if determiner == "a" and rest.startswith("other "):
        return f"an{rest}"
    if determiner == "a" and noun.is_plural:
        determiner = ""
    elif determiner == "a" and re.match("(?i)[aeio]|u(?!su|ni)|hour|8|1[18]\\b", rest):
        determiner = "an"
    elif noun.is_plural:
        determiner = {"this": "these", "that": "those"}.get(determiner, determiner)
    return f"{determiner} {rest}".strip()
