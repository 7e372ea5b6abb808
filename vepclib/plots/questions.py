"""The address at which the first release had these figures."""

from vepclib.findings.figures.questions import function_graphs, headroom, rerouting, site_failure, staircases

__all__ = ["function_graphs", "headroom", "rerouting", "site_failure", "staircases"]
