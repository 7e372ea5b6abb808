"""The named parts of an instance. Field names and aliases are those of the instance file."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

Id = Annotated[str, Field(min_length=1, strict=True)]
Amount = Annotated[float, Field(ge=0, allow_inf_nan=False, strict=True)]
Share = Annotated[float, Field(ge=0, le=1, allow_inf_nan=False, strict=True)]
Finite = Annotated[float, Field(allow_inf_nan=False, strict=True)]

DELAY_TOLERANCE_MS = 1e-9
CAPACITY_TOLERANCE = 1e-6


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", validate_by_name=True, serialize_by_alias=True)


class Function(Part):
    id: Id
    role: Literal["access", "core", "service"]
    resource: Amount = 1.0


class Link(Part):
    """Function `source` sends `share` of all it receives to function `target`."""

    source: Id = Field(alias="from")
    target: Id = Field(alias="to")
    share: Share
    max_delay_ms: Amount | None = None

    @property
    def key(self) -> tuple[str, str]:
        return self.source, self.target


class DelayPath(Part):
    """An end-to-end limit on the delay along a chain of functions."""

    functions: tuple[Id, ...] = Field(min_length=2)
    max_delay_ms: Amount


class Node(Part):
    id: Id
    lat: Annotated[float, Field(ge=-90, le=90, strict=True)] | None = None
    lon: Annotated[float, Field(ge=-180, le=180, strict=True)] | None = None


class Site(Node):
    """A candidate data centre."""

    opening_cost: Amount
    compute_cost: Amount
    capacity: Amount | None = None
    capacity_cost: Amount = 0.0
    state: Literal["free", "open", "closed"] = "free"
    zone: Id | None = None
    capacity_step: Annotated[float, Field(gt=0, allow_inf_nan=False, strict=True)] | None = None
