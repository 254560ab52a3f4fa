"""Grammars, unification, the Tomita parser and the A* search through a lattice."""
