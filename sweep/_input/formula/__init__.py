"""Formulas: text to terms, terms to expression graphs. A formula is data, and nothing here evaluates text."""
