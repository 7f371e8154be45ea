"""Analyse a study that has totals as the ordinary studies that stand for it, and lift their results back."""
