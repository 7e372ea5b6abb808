"""The exit codes of `vepc`."""

INVALID_PLAN = 1
BAD_INPUT = 2
BY_STATUS = {"optimal": 0, "infeasible": 3, "feasible": 4, "unknown": 4}
