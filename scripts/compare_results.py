"""Check that two results of one study agree, as those of two platforms should. The study must have no chaos.

python scripts/compare_results.py ONE.h5 OTHER.h5
"""

import sys

import numpy as np

import sweep

LABELS = ["equilibrium_type", "attractor_type", "attractor_starts", "bifurcation_type", "bifurcation_status"]
# The largest difference allowed, relative to a value's size or to 1: the accuracy to which each is computed.
NUMBERS = {
    "equilibrium_state": 1e-9,
    "eigenvalue_real": 1e-8,
    "attractor_period": 1e-5,
    "attractor_max": 1e-5,
    "bifurcation_parameters": 1e-5,
}


def difference(one: np.ndarray, other: np.ndarray) -> float:
    if one.shape != other.shape or (np.isnan(one) != np.isnan(other)).any():
        return np.inf
    return float(np.nanmax(abs(one - other) / np.maximum(abs(one), 1), initial=0))


def main(first: str, second: str) -> int:
    faults = 0
    with sweep.open(first).to_xarray() as one, sweep.open(second).to_xarray() as other:
        print(f"{one.attrs['cpu']} against {other.attrs['cpu']}")
        for name, allowed in (dict.fromkeys(LABELS, 0.0) | NUMBERS).items():
            found = difference(one[name].values.astype(float), other[name].values.astype(float))
            print(f"{name:24}{found:8.1e}  {'agrees' if found <= allowed else 'DIFFERS'}")
            faults += found > allowed
    return int(faults > 0)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    sys.exit(main(*sys.argv[1:]))
