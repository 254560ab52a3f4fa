import math

import enumeration
import pytest
import torch
from builders import random_lattice
from clause_enumeration import UNPRUNED, WEIGHTS, analyses, assemblers, random_chain

from prosody.classifiers.mlp import MLP
from speechdata.errors import InputError
from speechdata.turn import Word
from training.end_to_end.lattice_loss import lattice_loss
from training.end_to_end.parameters import BoundaryEvidence, Parameters
from training.end_to_end.rival_clauses import rival_clauses
from training.end_to_end.structured_loss import Batch, Scales, SearchedTurn

CPU = torch.device("cpu")


def labelled(words, ends):
    pairs = zip(words, ends, strict=True)
    return [Word(word, labels={"boundary": "M3" if end else "M0"}) for word, end in pairs]


def inputs(lattice):
    scores = [WEIGHTS.word_score(arc) for arc in lattice.arcs]
    boundaries = [arc.boundary for arc in lattice.arcs]
    return torch.tensor(scores).double(), torch.tensor(boundaries).double().logit()


def test_the_loss_is_the_negative_log_likelihood_of_enumeration(write):
    for random, rules, assembler in assemblers(write, 60):
        chain = random_chain(random, 4)
        listed = list(analyses(rules, chain))
        words, ends, score = random.choice(listed)
        expected = math.log(sum(math.exp(one[2]) for one in listed)) - score
        spoken = labelled(words, ends)
        loss = lattice_loss(assembler, chain, spoken, *inputs(chain), WEIGHTS, UNPRUNED)
        assert loss.item() == pytest.approx(expected, abs=1e-2)


def test_the_loss_scores_each_clause_as_the_search_does(write):
    for random, _, assembler in assemblers(write, 40):
        lattice = random_lattice(random, enumeration.WORDS, 3)
        candidates = assembler.rivals(lattice, WEIGHTS, UNPRUNED).candidates
        turn = SearchedTurn(lattice, rival_clauses(lattice, candidates, [Word("a")]))
        # The same turn twice shows that the turns of a batch stay apart.
        twice = (values.repeat(2) for values in inputs(lattice))
        scales = Scales(WEIGHTS.prosody, WEIGHTS.grammar, WEIGHTS.fragment_penalty, torch.zeros(0))
        scores = Batch([turn, turn], {}, CPU).scores(*twice, scales)
        assert scores.tolist() == pytest.approx([one.score for one in candidates] * 2, abs=1e-4)


def test_gradients_reach_everything_and_pass_gradcheck(write):
    torch.manual_seed(0)
    for random, _, assembler in assemblers(write, 60):
        lattice = random_lattice(random, enumeration.WORDS, 3)
        candidates = assembler.rivals(lattice, WEIGHTS, UNPRUNED).candidates
        clauses = rival_clauses(lattice, candidates, labelled("abc", [False, True, True]))
        if len({name for clause in clauses for name, _ in clause.rules}) > 4:
            break
    names = {name for clause in clauses for name in (*dict(clause.rules), *clause.cues)}
    numbers = {name: number for number, name in enumerate(sorted(names))}
    batch = Batch([SearchedTurn(lattice, clauses)], numbers, CPU)
    evidence = BoundaryEvidence(["M0", "M3"], *torch.randn(2, len(lattice.arcs), 2).double())
    module = Parameters(WEIGHTS, [0.0] * len(numbers), MLP([2, 3, 2]), 0.7).double().eval()
    # A rule's score is clipped at 0, and there it has no gradient to check.
    module.change_moves.data -= 0.001
    parameters = dict(module.named_parameters())

    def loss(*values):
        values = dict(zip(parameters, values, strict=True))
        return torch.func.functional_call(module, values, (batch, evidence))

    assert torch.autograd.gradcheck(loss, tuple(parameters.values()), eps=1e-7, atol=1e-4)
    module(batch, evidence).backward()
    assert module.weight_moves.grad.abs().min() > 0
    assert all(parameter.grad.any() for parameter in parameters.values())


def test_scores_of_the_wrong_shape_are_refused(write):
    random, _, assembler = next(assemblers(write, 20))
    with pytest.raises(InputError, match="word_scores must be 3 finite numbers"):
        lattice_loss(
            assembler, random_chain(random, 3), [], torch.zeros(2), torch.zeros(3), WEIGHTS
        )
