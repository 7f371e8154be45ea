"""Small numerical tools that know nothing of models. None allocates or raises."""

EPSILON = 2.220446049250313e-16
