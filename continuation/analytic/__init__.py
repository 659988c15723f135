"""Routh–Hurwitz algebra: in symbols, and in ball arithmetic along the equilibria.

Nothing here comes from a solver: no start, no derivative, no compiled field. That is what makes agreement mean
something.
"""
