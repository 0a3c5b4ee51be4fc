"""The paper's search: discrete first-order (DFO) descents, continued over the (λ, k) grid."""

from pysubshrink.search.squares.dfo.continuation import dfo_search
