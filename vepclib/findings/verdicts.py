"""The rule that turns effects into a verdict: a claim has readings, and a reading has checks."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import xarray as xr

from vepclib.findings.effects import by_instance
from vepclib.findings.statistics import Estimate, estimate

# With fewer, even instances that all agree could be chance: five coins fall alike one time in 16.
FEWEST_INSTANCES = 6

Outcome = Literal["holds", "fails", "undecided"]
Verdict = Literal["reproduced", "only under a stated reading", "not reproduced", "undecided"]


@dataclass(frozen=True)
class Check:
    """One effect, and whether its whole interval lies where the claim needs it."""

    quantity: str
    comparison: str
    effect: Estimate
    unit: Literal["%", "sites", "times"]
    needs: str
    outcome: Outcome

    @property
    def size(self) -> str:
        return self.effect.text(self.unit, signed=self.unit != "times")


@dataclass(frozen=True)
class Reading:
    """`as_printed` if the paper's own settings and words admit it."""

    name: str
    as_printed: bool
    checks: tuple[Check, ...]

    @property
    def outcome(self) -> Outcome:
        return _together([check.outcome for check in self.checks])

    @property
    def deciding_check(self) -> Check:
        return next(check for check in self.checks if check.outcome == self.outcome)


@dataclass(frozen=True)
class Claim:
    number: int
    statement: str
    readings: tuple[Reading, ...]

    @property
    def holds_under(self) -> list[str]:
        return [reading.name for reading in self.readings if reading.outcome == "holds"]

    @property
    def verdict(self) -> Verdict:
        match _together([reading.outcome for reading in self.readings if reading.as_printed]):
            case "holds":
                return "reproduced"
            case "fails" if self.holds_under:
                return "only under a stated reading"
            case "fails" if all(reading.outcome == "fails" for reading in self.readings):
                return "not reproduced"
        return "undecided"

    @property
    def deciding_reading(self) -> Reading:
        """The first reading, those as printed first, whose outcome gave the verdict."""
        wanted = {"not reproduced": "fails", "undecided": "undecided"}.get(self.verdict, "holds")
        ranked = sorted(self.readings, key=lambda reading: not reading.as_printed)
        return next(reading for reading in ranked if reading.outcome == wanted)


def rises(quantity: str, comparison: str, change: xr.Dataset, unit: Literal["%", "sites"]) -> Check:
    sample = by_instance(change)
    effect = estimate(sample["value"], sample["slack"])
    at_best = estimate(sample["value"] + sample["slack"])
    outcome = _outcome(effect, effect.low > 0, at_best.low > 0 and bool(sample["unproven"].any()))
    return Check(quantity, comparison, effect, unit, "above 0", outcome)


def multiplies(quantity: str, comparison: str, log_ratio: xr.Dataset) -> Check:
    """The effect is the geometric mean of the ratio."""
    logs = estimate(by_instance(log_ratio)["value"])
    effect = Estimate(math.exp(logs.mean), math.exp(logs.low), math.exp(logs.high), logs.instances)
    return Check(quantity, comparison, effect, "times", "above 1", _outcome(effect, effect.low > 1, False))


def stays_within(quantity: str, comparison: str, percent_change: xr.Dataset, margin: float) -> Check:
    """An equivalence test. A wide interval round 0 shows no difference, but no overlap either."""
    sample = by_instance(percent_change)
    value, slack = sample["value"], sample["slack"]
    effect = estimate(value, slack)
    at_best = estimate(np.sign(value) * (abs(value) - slack).clip(min=0))
    might = -margin < at_best.low and at_best.high < margin and bool(sample["unproven"].any())
    outcome = _outcome(effect, -margin < effect.low and effect.high < margin, might)
    return Check(quantity, comparison, effect, "%", f"within ±{margin:g}", outcome)


def unmeasured(quantity: str, why: str) -> Check:
    return Check(quantity, why, estimate([]), "%", "data", "undecided")


def _outcome(effect: Estimate, holds: bool, might_if_proven: bool) -> Outcome:
    if effect.instances < FEWEST_INSTANCES:
        return "undecided"
    return "holds" if holds else "undecided" if might_if_proven else "fails"


def _together(outcomes: list[Outcome]) -> Outcome:
    return "fails" if "fails" in outcomes else "undecided" if "undecided" in outcomes else "holds"
