"""Two parsers in tandem (Kasper et al., 1996): one searches, and the other unifies.

The first parser is a tree decoder. It runs over the lattice with the context-free backbone of the
grammar, which is cheap and accepts too much. The second parser does no search: it rebuilds the
decoder's best trees with the full grammar, and reports those that fail to unify.

| Module            | What it holds                                           | Section |
|-------------------|---------------------------------------------------------|---------|
| `backbone`        | The context-free rules, and the model that scores them  | 4       |
| `hypotheses`      | The words and boundaries that are let into the decoder  | 5, 8    |
| `tree_decoder`    | The first parser                                        | 5       |
| `checked_trees`   | The best trees of the decoder's edges that unify        | 5       |
| `unifying_parser` | The second parser, and completion histories             | 6       |
| `workers`         | Second parsers in processes of their own                | 9       |
| `messages`        | What passes between the two                             | 7       |
| `strategy`        | The protocol that drives them. Start here               | 7       |
"""
