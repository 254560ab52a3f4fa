# C types for unification_cache.py. See parsing/compiled.py.

import cython

from parsing.formalism.feature_structures cimport Workspace

cdef class Category:
    cdef readonly object name, symbol, structure
    cdef readonly dict checked_types

cdef class Reduction:
    cdef readonly object rule, remaining, structure, symbol, completes, follow, results
    cdef readonly tuple popped, required_types
    cdef readonly double share_of_cost

cdef class Moves:
    cdef readonly frozenset targets
    cdef readonly list reductions

cdef class UnificationCache:
    cdef object _grammar, _tables
    cdef dict _categories, _reductions, _category_of_entry, _moves
    cdef public Py_ssize_t _size
    cdef readonly list initial

    @cython.locals(targets=set, rules=set, entered=list, reductions=list)
    cpdef Moves moves(self, frozenset kernels)
    cpdef Category of_entry(self, entry)
    @cython.locals(workspace=Workspace)
    cpdef _unify_daughter(self, Reduction reduction, Category daughter)
    cdef Category _mother(self, rule, Workspace workspace, root)
    cdef Category _intern_category(self, name, structure)
    cdef Reduction _intern_reduction(self, rule, remaining, structure, tuple popped=*)
    @cython.locals(codes=tuple, arcs=tuple)
    cdef dict _checked_types(self, structure, root)
