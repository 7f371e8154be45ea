"""XPPAUT's .ode files to studies."""
