"""The bifurcation diagram of the carrying-capacity scan, with the cycle's period below it."""

import matplotlib.pyplot as plt

import sweep

result = sweep.run(sweep.load("antipredator"))  # results/antipredator.h5; computed only once

figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(7.2, 6), height_ratios=[2, 1], layout="constrained")
sweep.plot.bifurcation_diagram(result, "x", ax=top).set(xlabel="", ylabel="prey")
sweep.plot.periods(result, ax=bottom).set(title="", xlabel="carrying capacity $k$")
for name in bottom.texts:  # the bifurcations are already named above
    name.set_visible(False)
figure.savefig("results/k_scan.png", dpi=200)
print("results/k_scan.png")
