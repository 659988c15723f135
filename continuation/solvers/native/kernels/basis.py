"""The polynomials of one mesh interval, on [0, 1].

An orbit is stored by its values at each interval's Lobatto nodes, neighbours sharing their common end. It satisfies
the equations at the Gauss points.
"""

import numpy as np
from numpy.polynomial import legendre

# Even, so that the method's amplification factor is positive and finite for every real rate. With an odd degree, a
# stiff direction could flip a multiplier's sign, and a fast growing one could make an interval singular.
DEGREE = 6

NODES = (np.concatenate([[-1], legendre.Legendre.basis(DEGREE).deriv().roots().real, [1]]) + 1) / 2
_gauss, _weights = legendre.leggauss(DEGREE)
GAUSS_WEIGHTS = _weights / 2

# From the values at the nodes: to Legendre coefficients; to values and slopes at the Gauss points; to slopes at nodes.
TO_LEGENDRE = np.linalg.inv(legendre.legvander(2 * NODES - 1, DEGREE))
_slopes = 2 * legendre.legder(TO_LEGENDRE)
VALUES = legendre.legvander(_gauss, DEGREE) @ TO_LEGENDRE
SLOPES = legendre.legvander(_gauss, DEGREE - 1) @ _slopes
NODE_SLOPES = legendre.legvander(2 * NODES - 1, DEGREE - 1) @ _slopes

# From the values at the first node and the Gauss points: to values at the later nodes; to slopes at the Gauss points.
_to_nodes = np.linalg.inv(np.vstack([np.eye(1, DEGREE + 1), VALUES]))
FROM_GAUSS, GAUSS_SLOPES = _to_nodes[1:].copy(), SLOPES @ _to_nodes

NODE_WEIGHTS = TO_LEGENDRE[0].copy()
BARYCENTRIC = np.array([1 / np.prod(node - np.delete(NODES, k)) for k, node in enumerate(NODES)])
