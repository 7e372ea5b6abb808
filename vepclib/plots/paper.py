"""The address at which the first release had these figures."""

from vepclib.findings.figures.paper import assumptions, figure_2, figure_3, figure_4, solve_time

__all__ = ["assumptions", "figure_2", "figure_3", "figure_4", "solve_time"]
