"""The pictures of docs/tutorial.md, drawn from the real objects. make_tutorial.py calls this."""

from io import BytesIO
from itertools import count

import numpy as np
import soundfile
from builders import ROOT
from delphin.codecs import simplemrs
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch
from PIL import Image

import prosparse
from parsing.formalism.grammar import Rule
from parsing.glr.forest import Forest
from parsing.glr.tables import Tables, _Compiler
from parsing.glr.tokens import Token
from parsing.glr.unpacking import n_best
from parsing.search import trees

BLUE, ORANGE, GREY, INK = "#1f6fb2", "#d9730d", "#9aa0a6", "#202124"


def canvas(width, height):
    figure = Figure(figsize=(width, height), dpi=100)
    axes = figure.add_axes((0.01, 0.01, 0.98, 0.98))
    axes.axis("off")
    return figure, axes


def label(axes, point, text, *, boxed=False, size=11, color=INK, **style):
    edge = GREY if boxed else "none"
    box = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": edge}
    axes.text(*point, text, ha="center", va="center", size=size, color=color, bbox=box, **style)


def line(axes, start, end, color=GREY, width=1.2):
    axes.plot(*zip(start, end, strict=True), color=color, linewidth=width, zorder=1)


def arc(axes, start, end, bend, color):
    style = {"arrowstyle": "-|>", "mutation_scale": 12, "shrinkA": 4, "shrinkB": 4}
    axes.add_patch(
        FancyArrowPatch(start, end, connectionstyle=f"arc3,rad={-bend}", color=color, **style)
    )


def draw_lattice(turn):
    """Nodes are spaced evenly, and each has its time below it."""
    rows = [
        dict(field.split("=") for field in text.split())
        for text in (ROOT / "docs/tutorial/lattice.slf").read_text().splitlines()
        if text.startswith(("I=", "J="))
    ]
    times = {row["I"]: float(row["t"]) for row in rows if "I" in row}
    column = {node: index for index, node in enumerate(sorted(times, key=times.get))}
    links = sorted((row for row in rows if "J" in row), key=lambda row: column[row["S"]])
    best = {"0": (0.0, [])}
    for link in links:
        link["score"] = float(link["a"]) + float(link["l"])
        score, path = best[link["S"]]
        if link["E"] not in best or score + link["score"] > best[link["E"]][0]:
            best[link["E"]] = score + link["score"], [*path, link]
    _, best_path = best[max(times, key=times.get)]
    on_path = {"0"} | {link["E"] for link in best_path}

    figure, axes = canvas(10, 2.3)
    point = {node: (x, 0 if node in on_path else -0.6) for node, x in column.items()}
    for node, (x, y) in point.items():
        axes.plot(x, y, "o", color=INK, markersize=5)
        axes.text(x, -1.55, f"{times[node]:.2f} s", ha="center", size=9, color=GREY)
    for link in links:
        start, end = point[link["S"]], point[link["E"]]
        is_best = link in best_path
        is_detour = not is_best and start[1] == end[1]
        arc(axes, start, end, -1.1 / (end[0] - start[0]) * is_detour, BLUE if is_best else GREY)
        text = "(pause)\n" if link["W"] == "!NULL" else f"{link['W']}\n{link['score']:g}"
        place = (start[0] + end[0]) / 2, 0.42 if is_best else -0.95
        label(axes, place, text, size=10, color=BLUE if is_best else INK, zorder=0)
    axes.set(xlim=(-0.4, len(column) - 0.6), ylim=(-1.7, 0.9), aspect="equal")
    return figure


def draw_boundaries(turn):
    text = " ".join(word.word for word in turn.result.words)
    figure = Figure(figsize=(10, 5.2), dpi=100, layout="constrained")
    rows = figure.subplots(4, sharex=True, height_ratios=[3, 2, 3, 2])
    for name, (sound, scores) in {"late": rows[:2], "early": rows[2:]}.items():
        path = ROOT / f"data/{name}-boundary.wav"
        samples, rate = soundfile.read(path)
        frames = prosparse.features(path, frames=True)
        f0 = np.array(frames["f0"], float)
        # The waveform is only a backdrop, scaled into the range of the F0 axis.
        backdrop = 190 + 100 * samples / abs(samples).max()
        sound.plot(np.arange(len(samples)) / rate, backdrop, color="#dadce0", linewidth=0.5)
        sound.plot(frames["time"], np.where(f0 > 0, f0, np.nan), color=BLUE, linewidth=2)
        sound.set(ylabel="F0 (Hz)", ylim=(80, 300))
        sound.set_title(path.name, loc="left", size=11)
        for word in prosparse.score(path, text=text).words:
            scores.plot([word.end] * 2, [0, word.boundary], "o-", color=ORANGE, markevery=[1])
            scores.text((word.start + word.end) / 2, 0.5, word.word, ha="center", va="center")
        scores.set(ylabel="boundary", ylim=(-0.1, 1.1))
    rows[-1].set_xlabel("seconds")
    for axes in rows:
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def best_tree(turn):
    roots = turn.stack.spanning(turn.parser.tables.start, turn.parser.grammar.is_root)
    return n_best(Forest(roots, 1.0))[0]


def dotted_rules(grammar):
    """The kernel of each LR state as text. The tables keep only the states' numbers."""
    compiler = _Compiler(grammar, Tables(grammar))
    compiler.run()

    def dotted(rule, dot):
        return " ".join([rule.mother, "→", *rule.daughters[:dot], "•", *rule.daughters[dot:]])

    return {
        state: "\n".join(dotted(grammar.rules[rule], dot) for rule, dot in kernel)
        for kernel, state in compiler._kernels.items()
    }


def draw_stack(turn):
    """A state that another only predicts is drawn as part of that one."""
    tables, levels = turn.parser.tables, turn.stack.levels
    tokens = best_tree(turn).daughters()[0].tokens()
    columns = {0: 0} | {token.target: index for index, token in enumerate(tokens, 1)}
    texts = dotted_rules(turn.parser.grammar) | {tables.start_state: "start"}
    # The edges, as pairs of vertices. A vertex is a position and a state.
    edges = {
        ((position, state), (node.end, tables.goto[symbol][entered]))
        for position in columns
        for state in levels[position].states & texts.keys()
        for entered in tables.entered[state]
        for symbol, bundle in levels[position].outgoing.items()
        if entered in tables.goto[symbol]
        for node in bundle.constituents
        if node.end in columns
    }
    point = place_vertices(edges, columns, texts)

    figure, axes = canvas(11, 5)
    for source, target in sorted(edges):
        (left, source_row), (right, target_row) = point[source], point[target]
        is_merging = sum(end == target for _, end in edges) > 1
        corner = left + (0.55 if is_merging else 0.45)
        axes.plot(
            [left, corner, corner, right],
            [source_row, source_row, target_row, target_row],
            color=ORANGE if is_merging else GREY,
            zorder=1 + is_merging,
        )
    for (_, state), place in point.items():
        label(axes, place, texts[state], boxed=True, size=9)
    rows = [row for _, row in point.values()]
    for x, token in enumerate(tokens, 1):
        label(axes, (x, max(rows) + 1.2), f"after “{token.text}”", color=BLUE)
    axes.set(xlim=(-0.25, len(tokens) + 0.5), ylim=(min(rows) - 0.8, max(rows) + 1.6))
    return figure


def place_vertices(edges, columns, texts):
    """A column and a row for each vertex, such that no edge of the tutorial's stack meets a box.

    Longer edges lie further from row 0: above it on the earlier levels, and below it on the last.
    """
    source_of = {target: source for source, target in sorted(edges)}
    point = {min(source_of.values()): (0, 0)}
    for position, x in columns.items():
        vertices = [vertex for vertex in source_of if vertex[0] == position]
        vertices.sort(key=lambda vertex: (-source_of[vertex][0], texts[vertex[1]]))
        rows = count(0, -1 if position == max(columns) else 1)
        for vertex in vertices:
            _, source_row = point[source_of[vertex]]
            is_only_edge = sum(target == vertex for _, target in edges) == 1
            point[vertex] = x, source_row if source_row and is_only_edge else next(rows)
    return point


def draw_forest(turn):
    """The nodes that hold only the rest of a rule are left out."""
    clause = best_tree(turn).daughters()[0]
    tokens = clause.tokens()
    columns = {token.source: index for index, token in enumerate(tokens)}
    figure, axes = canvas(7.5, 4.4)

    def daughters(family):
        _, first, rest = family
        return [first] if rest is None else [first, *daughters(rest.families[0])]

    point = {}
    for node in Forest([clause.node], 1.0).nodes:
        origin, first, _ = node.families[0]
        if isinstance(first, Token):
            point[node] = columns[node.start], 0
            label(axes, (columns[node.start], -0.6), first.text, color=INK, style="italic")
        elif isinstance(origin, Rule):
            # Above the middle of its words, and as high as they are many.
            y = sum(node.start <= token.source < node.end for token in tokens)
            x = columns[node.start] + (y - 1) / 2
            is_packed = len(node.families) > 1
            point[node] = x, y + 0.6 * is_packed
            families = sorted(node.families, key=lambda family: family is not clause.family)
            for index, family in enumerate(families):
                color, joint = GREY, point[node]
                if is_packed:
                    color, joint = (BLUE, ORANGE)[index], (x + 2.4 * index - 1.2, y)
                    line(axes, point[node], joint, color, 2)
                    axes.plot(*joint, "o", color=color)
                for child in daughters(family):
                    line(axes, joint, point[child], color, 2 if is_packed else 1.2)
        if node in point:
            label(axes, point[node], node.label.name, boxed=True)
    axes.set(xlim=(-0.5, len(tokens) - 0.5), ylim=(-1, point[clause.node][1] + 0.4))
    return figure


def draw_tree(turn):
    figure, axes = canvas(10, 4.2)
    leaves = []

    def draw(tree, depth):
        if isinstance(tree, str) or tree.label == "-NONE-":
            is_word = isinstance(tree, str)
            point = len(leaves), -depth
            leaves.append(tree)
            text = tree if is_word else tree.children[0]
            label(axes, point, text, color=BLUE if is_word else ORANGE, style="italic")
            return point
        below = [draw(child, depth + 1) for child in tree.children]
        point = (below[0][0] + below[-1][0]) / 2, -depth
        for child in below:
            line(axes, point, child)
        label(axes, point, tree.label)
        return point

    draw(trees.of_derivation(best_tree(turn)), 0)
    axes.margins(0.05)
    return figure


def draw_mrs(turn):
    """An argument that is a handle points to the first relation with the label that it is qeq."""
    meaning = simplemrs.decode(turn.result.segments[0].mrs)
    relations = [relation for relation in meaning.rels if not relation.is_quantifier()]
    column = {relation.iv: x for x, relation in enumerate(relations)}
    labels = [relation.label for relation in relations]
    column |= {qeq.hi: labels.index(qeq.lo) for qeq in meaning.hcons}
    figure, axes = canvas(9, 2.4)
    for x, relation in enumerate(relations):
        text = f"{relation.predicate}\n{relation.label}, {relation.iv}"
        label(axes, (x, -0.17), text, boxed=True, size=10)
        for role, value in relation.args.items():
            if role != "ARG0":
                distance = column[value] - x
                start, end = x, column[value] - 0.25 * np.sign(distance)
                color = ORANGE if value.startswith("h") else BLUE
                arc(axes, (start, 0), (end, 0), 0.75 * np.sign(distance), color)
                place = (start + end) / 2, 0.375 * abs(end - start) + 0.08
                label(axes, place, f"{role}: {value}", size=9, color=color, zorder=0)
    axes.set(xlim=(-0.5, len(relations) - 0.5), ylim=(-0.4, 0.9), aspect="equal")
    return figure


PICTURES = {
    "lattice": draw_lattice,
    "boundaries": draw_boundaries,
    "stack": draw_stack,
    "forest": draw_forest,
    "tree": draw_tree,
    "mrs": draw_mrs,
}


def draw_all(turn, folder):
    """Write each picture as a PNG with few colours, which keeps it small."""
    for name, draw in PICTURES.items():
        buffer = BytesIO()
        draw(turn).savefig(buffer, format="png")
        image = Image.open(buffer).convert("RGB")
        image.quantize(64, Image.Quantize.MAXCOVERAGE).save(folder / f"{name}.png", optimize=True)
