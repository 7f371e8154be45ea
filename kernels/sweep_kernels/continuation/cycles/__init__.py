"""Continuation of cycles, stable or not, by orthogonal collocation on an adaptive mesh. `branches` is the way in."""
