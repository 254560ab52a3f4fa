# C types for feature_structures.py. See parsing/compiled.py.

import cython

cdef dict _KNOWN_ARCS

cdef class Workspace:
    cdef object _constraint
    cdef list _types, _forward, _frozen_arcs, _offsets
    cdef dict _opened_arcs

    @cython.locals(size=Py_ssize_t)
    cpdef add(self, structure)
    cpdef detach(self, node, feature)
    @cython.locals(types=list, forward=list, frozen=list, opened=dict, pairs=list, arcs=dict,
                   kept=Py_ssize_t, merged=Py_ssize_t, is_new_type=bint)
    cpdef bint unify(self, first, second) except -1
    @cython.locals(types=list, forward=list, frozen=list, opened=dict, nodes=list, numbers=list,
                   arcs=list, new_arcs=list, is_flat=bint, node=Py_ssize_t, offset=Py_ssize_t,
                   value=Py_ssize_t, target=Py_ssize_t, number=Py_ssize_t)
    cpdef freeze(self, Py_ssize_t root)
    cdef Py_ssize_t _resolve(self, Py_ssize_t node) except -1
    @cython.locals(arcs=dict)
    cdef dict _open(self, node)
