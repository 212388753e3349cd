"""Where kernels keep a filter's parameters, and the constants that they share.

A filter has up to four parameters, which `volatilities` names, and its law up to two.
"""

import math

#: The place of each parameter in a row of SIZE.
OMEGA, ALPHA, GAMMA, BETA, NU, SKEW = range(6)
#: GAS has no law, and keeps its VaR and ES in those two places.
UNIT_VAR, UNIT_ES = NU, SKEW
SIZE = 6

#: The rows of an array of bounds, which has a column per parameter.
LOWER, UPPER = range(2)

#: The laws of the innovations, as kernels know them.
NORMAL, STUDENT, SKEWED = range(3)
LAWS = {"normal": NORMAL, "t": STUDENT, "skewt": SKEWED}

#: The degrees of freedom that a fit may give.
NU_RANGE = (2.05, 500.0)
MEAN_ABSOLUTE_NORMAL = math.sqrt(2 / math.pi)
#: Keeps exp() finite when a trial step sends a log variance astray.
LOG_LIMIT = 30.0
