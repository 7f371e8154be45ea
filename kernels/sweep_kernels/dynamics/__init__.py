"""Dynamical systems as the analyses see them: they advance states and tangent vectors, to a time or to a section.

`flow.Flow` lists what each kind must answer. Nothing outside this folder asks which method integrates, which
coordinates it uses, or whether there is forcing.
"""
