"""Refreshes the outputs and the pictures of docs/tutorial.md. Run it after a model has changed.

A fenced block is generated if one of these comments stands before it:

    <!-- output -->                     what the last `sh` or `python` block printed
    <!-- output: lines with TEXT -->    only the lines of that which contain TEXT
    <!-- file: PATH -->                 the content of a file
    <!-- agenda -->                     the steps of the search
"""

import json
import re
import shlex
import sys
from contextlib import chdir, redirect_stdout
from io import BytesIO, TextIOWrapper
from typing import NamedTuple
from unittest.mock import patch

from builders import ROOT

import prosparse
from parsing.glr.budget import Budget
from parsing.glr.stack import GraphStructuredStack
from parsing.glr.tokens import Token
from parsing.search.agenda import Agenda
from parsing.search.parser import Parser
from prosparse._cli import commands

PAGE = ROOT / "docs/tutorial.md"
FOLDER = ROOT / "docs/tutorial"
BLOCK = re.compile(
    r"^(?:<!-- (?P<source>[^\n]*) -->\n)?```(?P<language>\w+)\n(?P<body>.*?)^```", re.M | re.S
)


class Step(NamedTuple):
    cost: float
    token: Token
    is_accepted: bool


class Search(NamedTuple):
    """The tutorial's turn, and its search up to the first spanning analysis."""

    result: prosparse.Result
    parser: Parser
    stack: GraphStructuredStack
    steps: list[Step]


def search():
    """Parse the turn, and repeat the search step by step on what the parser was given."""
    with patch.object(Parser, "parse", autospec=True, side_effect=Parser.parse) as parse:
        result = prosparse.parse(
            ROOT / "data/late-boundary.wav",
            lattice=FOLDER / "lattice.slf",
            grammar=FOLDER / "meeting.gram",
        )
    parser, lattice, weights, _ = parse.call_args.args
    graph = parser.graph(lattice, weights)

    class Stack(GraphStructuredStack):
        """Unlike a compiled class, a subclass lets its methods be patched."""

    stack = Stack(parser.tables, parser.categories, graph.lookaheads(parser.tables))
    agenda = Agenda(graph, stack, exhaustive=False)
    stack.begin(0, parser.tables.start_state)
    agenda.expand(0)
    steps = []
    while not stack.spanning(parser.tables.start, parser.grammar.is_root):
        cost = agenda.next_cost()
        with patch.object(stack, "shift", wraps=stack.shift) as shift:
            assert agenda.step(Budget()), "the tutorial's grammar does not span its lattice"
        if shift.called:
            token = shift.call_args.args[0]
            steps.append(Step(cost, token, bool(stack.levels[token.target].states)))
    return Search(result, parser, stack, steps)


def agenda_table(steps):
    lines = ["cost   token                   the grammar"]
    for cost, token, is_accepted in steps:
        text = token.text + (", with a PSCB" if token.is_boundary else "")
        lines.append(f"{abs(cost):.2f}   {text:24}{'accepts' if is_accepted else 'rejects'} it")
    return "\n".join(lines) + "\n"


def run_command(line):
    """Run a command in this process. It must fail if its comment says so, and only then."""
    command, _, comment = line.partition("#")
    with patch.object(sys, "argv", shlex.split(command)):
        try:
            commands.main()
        except SystemExit as stop:
            assert stop.code == ("fails" in comment), line


def printed_by(language, code):
    # The command writes bytes, so a StringIO would not do.
    printed = TextIOWrapper(BytesIO(), "utf-8", write_through=True)
    with chdir(ROOT), redirect_stdout(printed):
        if language == "python":
            exec(code, {})
        else:
            for line in code.splitlines():
                run_command(line)
    return printed.buffer.getvalue().decode()


def in_lines(row):
    """A result row with a line for each key, for each word, and for each key of a segment."""

    def pairs(record):
        return [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in record.items()]

    lines = []
    for (key, value), line in zip(row.items(), pairs(row), strict=True):
        if key == "words":
            line = '"words": [\n  ' + ",\n  ".join(map(json.dumps, value)) + "]"
        elif key == "segments":
            segments = ("{" + ",\n   ".join(pairs(segment)) + "}" for segment in value)
            line = '"segments": [\n  ' + ",\n  ".join(segments) + "]"
        lines.append(line)
    return "{" + ",\n ".join(lines) + "}\n"


def refreshed(page, steps):
    """Run all of a page's examples, and return the page with its generated blocks made anew."""
    printed = ""

    def refresh(block):
        nonlocal printed
        source, language = block["source"], block["language"]
        if source is None:
            if language in ("sh", "python"):
                printed = printed_by(language, block["body"])
            return block[0]
        kind, _, argument = source.partition(": ")
        if kind == "agenda":
            body = agenda_table(steps)
        elif kind == "file":
            body = (ROOT / argument).read_text("utf-8")
        elif language == "json":
            body = in_lines(json.loads(printed))
        else:
            wanted = argument.removeprefix("lines with ")
            body = "".join(f"{line}\n" for line in printed.splitlines() if wanted in line)
        return f"<!-- {source} -->\n```{language}\n{body}```"

    return BLOCK.sub(refresh, page)


if __name__ == "__main__":
    from tutorial_pictures import draw_all

    turn = search()
    PAGE.write_text(refreshed(PAGE.read_text("utf-8"), turn.steps), "utf-8")
    draw_all(turn, FOLDER)
