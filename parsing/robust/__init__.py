"""Robust processing (Kasper et al., 1999): making sense of speech that the grammar rejects.

The grammar is never relaxed. Instead, rules outside it leave words out and join the parser's
fragments, each at a cost.

| Module             | What it holds                                           | Section |
|--------------------|---------------------------------------------------------|---------|
| `rule_book`        | The rules, and the kinds of fragment that they join     | 4       |
| `rules`            | The reader of a grammar's robust.toml                   |         |
| `bridging`         | Skipping a reparandum or a filled pause                 | 4.2     |
| `hypothesis_graph` | The chart in which fragments are combined               | 4, 4.1  |
| `joint_forest`     | The forest in which these compete with the strict trees | 3       |
| `rival_words`      | A clause's best tree for each sequence of words         |         |
| `head_words`       | How well a tree's words suit their places and heads     |         |
| `category_ngram`   | How well its words' categories suit their neighbours    |         |
| `clause_cues`      | What a clause consists of, as evidence that it is one   |         |
| `clause_lattice`   | The probability of each clause, by inside-outside       |         |
| `consensus`        | The words with the fewest expected errors               |         |
| `predicate_bigram` | A model of meanings, which chooses between results      | 4.3     |
| `clause_trees`     | From a clause's node to its brackets and its meaning    | 4.3     |
| `assembly`         | A turn through all of these. Start here                 | 1       |
"""
