"""Compiled numerics behind `sweep`: arrays in, arrays out. Nothing here is public API."""
