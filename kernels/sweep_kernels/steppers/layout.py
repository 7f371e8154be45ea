"""The buffer that model-free drivers share with a model's lane kernels: (rows, width), one column per orbit.

Four single rows come first. Then come the state, the absolute and the relative tolerance (a row per variable each),
and last the inputs: the parameters, followed for orbit kernels by the sign of each population.
"""

TIME, STEP, END, ERROR = range(4)
STATE = 4

# Below exp(-300) a population keeps its logarithm but acts on the rates as exp(-300), so ratios stay finite.
LOWEST_LOG, HIGHEST_LOG = -300.0, 700.0
# RK4 records one point per this many steps, which spaces its points about as DOP853 does.
RK4_STRIDE = 8
