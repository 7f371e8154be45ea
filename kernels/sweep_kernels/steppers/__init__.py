"""Runge-Kutta methods, for many orbits in SIMD lanes and for one orbit with its tangent flow."""
