# C types for forest.py. See parsing/compiled.py.

import cython

cdef class Node:
    cdef public object label
    cdef public Py_ssize_t start, end
    cdef public list families
    cdef public double cost
    cdef public bint is_processed

cdef class BestTrees:
    cdef double _grammar_weight, _fragment_penalty
    cdef dict _scores, _families, _trees

    cpdef score(self, node)
    cpdef double score_of_origin(self, origin) except? 1
    @cython.locals(scores=dict, weight=double, best=double, score=double, family=tuple)
    cdef _choose(self, Node node)

@cython.locals(node=Node, pending=list, ordered=list, is_finished=dict)
cdef list _daughters_first(roots)
