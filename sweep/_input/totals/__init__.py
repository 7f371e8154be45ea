"""A study's totals, and the ordinary studies that stand for it within them. docs/totals.md describes the method."""
