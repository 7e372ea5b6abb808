"""A planner's keyword options, checked and completed with what the territory implies."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError

from vepclib.base.json_file import suggestion
from vepclib.errors import InputError
from vepclib.inputs.reading import Reading
from vepclib.planner.keys import KEYS
from vepclib.planner.solving import Solving
from vepclib.scenario.settings import UK_TRAFFIC_GBPS, Settings
from vepclib.scenario.sources import TABLES, Sources
from vepclib.scenario.territory import Territory

UK_CENSUS_2011 = 63_182_178
Model = TypeVar("Model", bound=BaseModel)


class _Conflict(InputError):
    """Keys that are each valid, but not together."""


class Options(NamedTuple):
    """`project` is their file, and `overridden` the keys given beside it that bear on the instance."""

    sources: Sources
    settings: Settings
    solving: Solving
    project: Path | None = None
    overridden: tuple[str, ...] = ()
    roadmap: dict[str, Any] | None = None

    def given(self) -> dict[str, Any]:
        """The keys that were given, as plain data, but for tables."""
        keys: dict[str, Any] = {}
        for part in self.sources, self.settings, self.solving:
            keys |= part.model_dump(mode="json", include=part.model_fields_set - set(TABLES))
        return keys | self.sources.tables()


def checked_options(keys: dict[str, Any], any_preset: tuple[str, ...] = ()) -> Options:
    check_keys(keys)
    if keys.get("time_limit") == math.inf:
        keys = keys | {"time_limit": None}
    if isinstance(keys.get("traffic"), Reading) and keys["traffic"].facts.get("unit"):
        keys = keys | {"unit": "Mbps"}  # as its reader left it
    sources, settings, solving = (
        _validated(Sources, keys),
        _validated(Settings, keys),
        _validated(Solving, keys),
    )
    for key in map(KEYS.__getitem__, keys):
        if (source := key.about.replaced_by) and getattr(sources, source) is not None:
            raise InputError(f"{key.name} has no effect when {source} is given: leave one of them out")
        if not key.applies(settings.preset) and key.name not in any_preset:
            raise InputError(
                f"{key.name} is a setting of the {key.about.only} preset, and the preset is {settings.preset}"
            )
    unset = Solving.model_fields.keys() - keys.keys()
    defaults = {name: KEYS[name].default(settings.preset) for name in unset}
    solving = Solving.model_construct(solving.model_fields_set, **dict(solving) | defaults)
    return Options(sources, settings, solving)


def check_keys(keys: dict[Any, Any]) -> None:
    """Refuse an unknown key, or a value that is wrong whatever the others are."""
    for key in keys:
        if key not in KEYS:
            raise InputError(f"unknown option {str(key)[:100]!r}{suggestion(str(key), KEYS)}")
    for model in Sources, Settings, Solving:
        with suppress(_Conflict):
            _validated(model, keys)


def fit_defaults(settings: Settings, territory: Territory) -> tuple[Settings, list[str]]:
    """Suit the defaults, which are the UK's, to this territory, and say how. What the user set stays."""
    fitted: dict[str, Any] = {}
    notes = []
    unset = Settings.model_fields.keys() - settings.model_fields_set

    if "slots" in unset:
        fitted["slots"] = len(territory.shapes)
    elif settings.slots > len(territory.shapes) and not territory.synthetic_traffic:
        notes.append(f"The trace's {len(territory.shapes):,} hours repeat to fill {settings.slots:,} slots.")
    if settings.preset == "operator":
        return settings.replace(**fitted), notes

    limits = {}
    if territory.aps is None:
        limits["aps"] = len(territory.grid(settings.aps or 0).cells), "distinct cell positions"
    if territory.sites is None:
        limits["candidate_sites"] = len(territory.towns), "towns"
    if territory.service_nodes is None:
        limits["service_nodes"] = len(territory.towns), "towns"
    for key, (most, what) in limits.items():
        if key in unset and getattr(settings, key) > most:
            fitted[key] = most
            notes.append(f"{key} is lowered to {most}, the number of {what}.")

    if "mean_traffic_gbps" in unset and territory.measured_mbps is None:
        fitted["mean_traffic_gbps"] = UK_TRAFFIC_GBPS * territory.cells["people"].sum() / UK_CENSUS_2011
        notes.append(
            "Traffic per person is assumed to be that of a UK operator with a quarter of the 2015 market."
        )
    return settings.replace(**fitted), notes


def _validated(model: type[Model], options: dict[str, Any]) -> Model:
    try:
        return model(**{key: value for key, value in options.items() if key in model.model_fields})
    except ValidationError as error:
        fault = error.errors()[0]
        cause = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
        if not fault["loc"]:
            raise _Conflict(cause) from None
        within = [step for step in fault["loc"][1:] if step in ("name", "share", "budget_ms", "max_delay_ms")]
        place = ".".join(map(str, [fault["loc"][0], *within]))
        raise InputError(f"{place}: {cause}, not {repr(fault['input'])[:100]}") from None
