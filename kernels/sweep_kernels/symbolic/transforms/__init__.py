"""Transforms of a model: rates in, rates out. The algorithms see the outcome as an ordinary system."""
