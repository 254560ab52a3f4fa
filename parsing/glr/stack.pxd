# C types for stack.py. See parsing/compiled.py.

import cython

from parsing.glr.forest cimport Node
from parsing.glr.unification_cache cimport Category, Moves, Reduction, UnificationCache

cdef Py_ssize_t _LOOKUPS_PER_STEP, _MEETINGS_PER_STEP

cdef class EdgeBundle:
    cdef readonly list constituents
    cdef readonly frozenset kernels
    cdef readonly Moves moves

cdef class Level:
    cdef public object lookahead
    cdef public double cost
    cdef readonly set states, empty_rules
    cdef readonly dict outgoing, incoming, waiting, nodes

cdef class GraphStructuredStack:
    cdef object _tables
    cdef UnificationCache _categories
    cdef readonly list levels, arrivals
    cdef public Py_ssize_t steps
    cdef public double cost_limit
    cdef list _ready_nodes, _postponed
    cdef dict _new_vertices
    cdef Py_ssize_t _postponements
    cdef set _exempt_positions

    @cython.locals(node=Node, ready_nodes=list, most_steps=double, has_deadline=bint)
    cpdef bint reduce(self, budget) except -1
    @cython.locals(level=Level, bundle=EdgeBundle)
    cdef _add_vertices(self, Py_ssize_t position, set states)
    @cython.locals(level=Level, bundle=EdgeBundle, category=Category)
    cdef _push(self, Node node)
    @cython.locals(level=Level, reduction=Reduction, rest=Node, category=Category, steps=Py_ssize_t,
                   waiting=list, takes_all=bint)
    cdef _add_edges(self, Node node, Moves moves, bint are_first)
    @cython.locals(level=Level, reduction=Reduction, node=Node, steps=Py_ssize_t, daughters=list)
    cdef _wait(self, Node rest)
    @cython.locals(level=Level, node=Node)
    cdef _pack(self, label, Py_ssize_t start, Py_ssize_t end, tuple family, double cost)

cdef frozenset _kernels(dict goto, set states)
