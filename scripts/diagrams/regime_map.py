"""Who survives as the carrying capacity k and the prey's counter-attack eta change."""

import sweep

plane = {"k": {"from": 0.5, "to": 50, "points": 60}, "eta": {"from": 0.005, "to": 0.03, "points": 40}}
result = sweep.run(sweep.load("antipredator", scan=plane), "results/k_eta.h5")

ax = sweep.plot.regime_map(result, by="both")  # or "type", or "survivors"
ax.figure.savefig("results/regime_map.png", dpi=200)
print("results/regime_map.png")
