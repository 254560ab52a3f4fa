"""Generation: put the phrases of a translated clause into English order, around its verbs."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from parsing.scheduling.acts import matches
from parsing.scheduling.clauses import NEUTER_PRONOUNS, Clause
from parsing.scheduling.dictionary import dictionary
from parsing.scheduling.english_forms import finite, infinitive, participle, starts_with_auxiliary
from parsing.scheduling.frames import Filled, Phrase
from parsing.scheduling.noun_phrases import NounPhrases
from parsing.scheduling.relations import Relations, UntranslatableError
from parsing.scheduling.verb_groups import english_verbs

# These make a request of a clause that starts with its verb.
_URGING = ("bitte", "doch", "mal", "einfach")
_PLURALS_OF_PRONOUNS = {"that": "those", "this": "these", "it": "there"}


class EnglishClause(NamedTuple):
    """A translation before it gets its capital and its final mark.

    `infinitive` is the same as an object with an infinitive, as in "you to help me".
    """

    text: str
    is_question: bool
    infinitive: str | None = None


def write_clause(
    clause: Clause, relations: Relations, phrases: NounPhrases, *, sounds_like_question: bool
) -> EnglishClause:
    """The English for a clause.

    Raises:
        UntranslatableError: If no frame of its verb fits, or a phrase has no place.
    """
    return _Writer(clause, relations, phrases).write(sounds_like_question)


class _Writer:
    """Sorts a clause's phrases into their places when it is made, and then writes it."""

    def __init__(self, clause: Clause, relations: Relations, phrases: NounPhrases) -> None:
        self._clause = clause
        self._relations = relations
        self._known = dictionary()
        verbs = clause.verbs
        may_be_wish = verbs.tense == "conditional" or "wollen" in verbs.modals
        is_wish = may_be_wish and clause.take_word("gern", "gerne")
        self._is_urged = clause.has_word(*_URGING)
        self._says_please = clause.take_word("bitte")
        self._filled = _as_causative(self._fill()) if verbs.is_causative else self._fill()
        self._is_let = verbs.modals == ["lassen"]
        if self._is_let:
            verbs = verbs._replace(modals=[])
        self._chain, self._tense = english_verbs(verbs, self._filled.verb, is_wish=is_wish)

        self._opening: list[str] = []
        self._middle = ["not"] if clause.is_negated else []
        modifiers = self._place_adverbs()
        complements = self._filled.complements
        fronted = [phrase for phrase in [*complements, *modifiers] if phrase.is_fronted]
        if len(fronted) > 1:
            raise UntranslatableError
        self._fronted = fronted[0] if fronted else None
        complements, modifiers = (
            [phrase for phrase in some if not phrase.is_fronted]
            for some in (complements, modifiers)
        )
        for link in clause.extraposed:
            # The relative clause is about the last noun before it.
            nouns = [one for one in [*complements, *modifiers] if _is_noun(one.inner or one)]
            if not nouns:
                raise UntranslatableError
            last = max(nouns, key=lambda phrase: phrase.position)
            text = f"{last.text}, {phrases.extraposed(link, last.inner or last)}"
            some = complements if last in complements else modifiers
            some[some.index(last)] = replace(last, text=text, is_heavy=True)
        self._closing = [phrase.text for phrase in _in_order(complements, modifiers)]

    def write(self, sounds_like_question: bool) -> EnglishClause:
        request = self._request(sounds_like_question)
        if request is None and self._says_please:
            self._closing.append(", please")
        if request is None and self._clause.form != "infinitive":
            return self._finite_clause()
        if self._fronted is not None:
            raise UntranslatableError
        words = [*self._middle, *infinitive(self._chain), *self._closing]
        if request is None:
            return EnglishClause(_joined([*words, *self._opening]), False)
        please = "please" if self._says_please else ""
        return EnglishClause(_joined([*self._opening, please, request, *words]), False)

    def _fill(self) -> Filled:
        """The first frame of the verb that fits. A passive's subject is the frame's object."""
        clause = self._clause
        subject, is_passive = clause.subject, clause.verbs.is_passive
        frames = self._known.verbs.get(clause.verbs.lemma, [])
        if is_passive and subject is not None:
            dependents = [replace(subject, role="object"), *clause.dependents]
            attempts = (frame.fill(None, dependents) for frame in frames if not frame.subject)
        else:
            attempts = (frame.fill(subject, clause.dependents) for frame in frames)
        filled = next(filter(None, attempts), None)
        if filled is None or not all(phrase.text for phrase in filled.complements):
            raise UntranslatableError
        if not is_passive:
            return filled
        complements = [phrase for phrase in filled.complements if phrase.role != "object"]
        return Filled(subject, filled.verb, complements, list(map(_as_agent, filled.modifiers)))

    def _place_adverbs(self) -> list[Phrase]:
        """Put aside what opens the clause or goes beside its verb. Returns the other modifiers."""
        known, clause, filled = self._known, self._clause, self._filled
        negations = [
            one for one in clause.dependents if re.match(r"no(thing|body|ne)?\b", one.text)
        ]
        negations += [one for one in clause.dependents if one.head in ("nie", "niemals")]
        if len(negations) + clause.is_negated > 1:
            raise UntranslatableError
        is_negative = clause.is_negated or bool(negations)
        asks_for_more = any(re.search(r"\b(else|further)\b", one.text) for one in clause.dependents)
        others = []
        for phrase in filled.modifiers:
            word = phrase.head if phrase.sort == "adverb" else ""
            if word in known.particles or (word == "noch" and asks_for_more):
                continue
            if is_negative and word in known.adverbs_after_not:
                last = self._relations.extent[1]
                others.append(replace(phrase, text=known.adverbs_after_not[word], position=last))
            elif word == "da" and self._is_topic_of_a_person(phrase):
                others.append(replace(phrase, text="then", position=self._relations.extent[1]))
            elif word in known.opening_adverbs:
                self._opening.append(known.opening_adverbs[word])
            elif word in known.middle_adverbs:
                self._middle.append(known.middle_adverbs[word])
            elif not phrase.text or (word and phrase.variant and filled.verb == "be"):
                raise UntranslatableError  # Beside "sein", an adjective is the predicate.
            elif phrase.sort == "clause" and phrase.position == self._relations.extent[0]:
                self._opening.insert(0, f"{phrase.text},")
            elif phrase.is_time and filled.verb not in known.lasting and "from" not in phrase.text:
                others.append(replace(phrase, text=phrase.text.replace("until", "by")))
            else:
                others.append(phrase)
        return others

    def _is_topic_of_a_person(self, phrase: Phrase) -> bool:
        """As in "da habe ich keine zeit", where "da" is the time that was named before."""
        subject = self._clause.subject
        is_first = phrase.position == self._relations.extent[0]
        return is_first and subject is not None and subject.sort == "person"

    @property
    def _is_action(self) -> bool:
        """Whether it is in the plain present, and tells of something that one can decide to do."""
        verb = self._filled.verb
        is_state = verb in self._known.states and not self._clause.verbs.is_causative
        return self._chain == [verb] and self._tense == "present" and not is_state

    def _request(self, sounds_like_question: bool) -> str | None:
        """What stands before the verb if the clause is an imperative. Else None."""
        clause, relations = self._clause, self._relations
        subject = clause.subject.head if clause.subject else ""
        if self._is_let:
            if subject != "sie" or not clause.causee or clause.causee.head not in ("mich", "uns"):
                raise UntranslatableError
            return f"let {clause.causee.as_object}"
        is_plain = self._chain == [self._filled.verb] and self._tense == "present"
        if subject not in ("sie", "wir") or not is_plain or self._fronted or clause.shares_subject:
            return None
        if clause.form == "statement":
            is_then = relations.word_at(relations.extent[0]) == "dann"
            is_request = (self._says_please and subject == "sie") or (is_then and self._is_action)
        else:
            is_action = self._is_action or clause.has_word("daran")
            is_request = self._is_urged or (is_action and not sounds_like_question)
        if not is_request or clause.form not in ("statement", "question"):
            return None
        return "let us" if subject == "wir" else "do" if clause.is_negated else ""

    def _finite_clause(self) -> EnglishClause:
        clause, subject = self._clause, self._filled.subject
        if subject is None:
            raise UntranslatableError
        is_question = clause.form == "question"
        is_asked = self._fronted is not None or subject.is_fronted
        if is_asked != (clause.form == "relative") and not is_question:
            raise UntranslatableError
        if self._fronted and self._fronted.text == "how" and self._has_adjective():
            raise UntranslatableError  # In "wie hoch die gebühr ist", the two belong together.
        words = self._subject_and_verbs(subject, is_inverted=is_question and not subject.is_fronted)
        if self._fronted is not None:
            words.insert(0, self._question_word(self._fronted))
        if clause.form in ("statement", "question"):
            words = [*self._opening, *words, *self._closing]
        else:
            words = [*words, *self._closing, *self._opening]
        with_to = [subject.as_object, *self._middle, "to", *infinitive(self._chain), *self._closing]
        text = _joined(words).replace("can not", "cannot")
        return EnglishClause(text, is_question, _joined([*with_to, *self._opening]))

    def _has_adjective(self) -> bool:
        """Whether an adjective follows the fronted word at once."""
        assert self._fronted is not None
        return self._relations.word_at(self._fronted.position + 1) in self._known.adjectives

    def _subject_and_verbs(self, subject: Phrase, *, is_inverted: bool) -> list[str]:
        """The middle of a clause, as in "Monday does not work" and, inverted, "can we meet"."""
        clause, chain, tense, middle = self._clause, self._chain, self._tense, self._middle
        if clause.form == "as if" and tense == "conditional":
            tense = "present"
        if (
            is_inverted
            and subject.text == "we"
            and tense == "present"
            and chain[:2] == ["want", "to"]
        ):
            chain = ["shall", *chain[2:]]  # "wollen wir uns treffen" is a suggestion.
        if tense == "present" and chain[0] in self._known.progressives:
            chain = ["be", self._known.progressives[chain[0]], *chain[1:]]
        elif clause.form == "statement" and self._is_action and subject.text in ("I", "we"):
            chain = chain if middle else ["will", *chain]  # "ich buche den termin" is a promise.

        text, is_plural = subject.text, subject.is_plural
        is_empty = text in ("there", "here") or subject.head in NEUTER_PRONOUNS
        if is_empty and self._filled.verb == "be":
            predicates = self._filled.complements[:1]
            # "es sind die lichter" tells which they are, and not that there are any.
            identifies = text == "it" and any(one.text.startswith("the ") for one in predicates)
            is_plural = not identifies and any(phrase.is_plural for phrase in predicates)
            text = _PLURALS_OF_PRONOUNS.get(text, text) if is_plural else text
        needs_auxiliary = is_inverted or clause.is_negated
        first, *rest = finite(
            chain, tense, text, is_plural=is_plural, needs_auxiliary=needs_auxiliary
        )
        text = "" if clause.shares_subject else text
        if is_inverted:
            return [first, text, *middle, *rest]
        if needs_auxiliary or tense == "conditional" or starts_with_auxiliary(chain):
            return [text, first, *middle, *rest]
        return [text, *middle, first, *rest]

    def _question_word(self, fronted: Phrase) -> str:
        """Of a name or a number, "wie ist" asks what it is, and not what it is like."""
        clause = self._clause
        if fronted.text != "how" or fronted.role != "predicate" or self._filled.verb != "be":
            return fronted.text
        is_label = clause.subject is not None and matches(self._known.labels, clause.subject.head)
        return "what" if is_label or clause.verbs.lemma != "sein" else "how"


def _in_order(complements: list[Phrase], modifiers: list[Phrase]) -> list[Phrase]:
    """Complements, places, times and then clauses. What ends in a clause comes late."""
    clauses = [phrase for phrase in complements if phrase.sort == "clause"]
    complements = [phrase for phrase in complements if phrase.sort != "clause"]
    modifiers = sorted(
        [*modifiers, *clauses],
        key=lambda one: (one.sort == "clause", one.is_heavy, one.is_time, one.position),
    )
    if not complements or not complements[-1].is_heavy:
        return [*complements, *modifiers]
    light = [phrase for phrase in modifiers if not phrase.is_heavy]
    start = len(complements) - 1
    while start and complements[start - 1].sort == "word":
        start -= 1
    return [*complements[:start], *light, *complements[start:], *modifiers[len(light) :]]


def _is_noun(phrase: Phrase) -> bool:
    return phrase.sort in ("thing", "NAME") and not phrase.is_pronoun


def _as_agent(phrase: Phrase) -> Phrase:
    """In a passive, "von" names who does it."""
    if phrase.head != "von" or phrase.inner is None:
        return phrase
    return replace(phrase, text=f"by {phrase.inner.as_object}")


def _as_causative(filled: Filled) -> Filled:
    """Turn "repair the car" into "have the car repaired"."""
    objects = [phrase for phrase in filled.complements if phrase.role == "object"]
    if not objects or objects[0].head in ("mich", "uns"):  # Those are the causee.
        raise UntranslatableError
    others = [phrase for phrase in filled.complements if phrase.role != "object"]
    done = Phrase(participle(filled.verb), -1, "", "word")
    return filled._replace(verb="have", complements=[*objects, done, *others])


def _joined(words: Sequence[str]) -> str:
    return " ".join(word for word in words if word).replace(" ,", ",")
