"""Grammars, and the search for the best path through a word lattice that a grammar accepts.

The sub-packages, lowest layer first. Each imports only those above it in this list.

    compiled     finds the compiled form of the hot modules, if one was built
    formalism    feature structures, types, rules, the lexicon, traces
    glr          Tomita's parser: LR tables, the graph-structured stack, the packed forest
    semantics    the meaning of a tree, in Minimal Recursion Semantics (MRS)
    readers      grammar files in each notation, compiled to the one `Grammar` object
    search       the A* search: the search graph, its optimal continuations, the agenda
    tandem       the other strategy: a tree decoder that sends completion histories to a unifier
    robust       repair of what the grammar rejects: the hypothesis graph, bridging
    scheduling   dialogue acts, times and transfer in the domain of appointments

To learn how a lattice is parsed, read `search/search_graph.py`, `glr/forest.py`, `glr/stack.py`,
`search/agenda.py` and `search/astar.py`, in that order. docs/tutorial.md follows one turn through
them, and docs/glossary.md defines the terms and cites the papers in full.
"""
