"""Two outcomes at k = 38: one start ends on a cycle, and the other where the predator has died out."""

import sweep

result = sweep.run(sweep.load("antipredator", scan={"k": [38]}), "results/k38.h5")

ax = sweep.plot.phase_portrait(result, starts=[[10, 0.1], [30, 0.9]], t_end=600)
ax.set(xlabel="prey", ylabel="predator")
ax.figure.savefig("results/phase_portrait.png", dpi=200)
print("results/phase_portrait.png")
