"""From the settings' prices to an instance's costs. Under the operator preset, every cost is for a year."""

from typing import NamedTuple

from vepclib.base.hours import HOURS_IN_A_YEAR
from vepclib.scenario.settings import Settings


class Prices(NamedTuple):
    """`hours_per_slot` turns a price for an hour into one for a slot. `link_cost` is for one Mbps on one
    backbone link in one slot."""

    opening_cost: float
    capacity_cost: float
    capacity_step: float | None
    hours_per_slot: float
    link_cost: float


def prices_for(settings: Settings, busy_share: float = 0.0) -> Prices:
    """`busy_share` is the busiest slot's share of all the traffic."""
    opening, capacity, step = settings.opening_cost, settings.capacity_cost, settings.capacity_step
    if settings.preset == "paper":
        return Prices(opening or 0.0, capacity or 0.0, step, 1.0, 0.0)
    server = step or server_mbps(settings)
    return Prices(
        opening_cost=site_per_year(settings) if opening is None else opening,
        capacity_cost=server_per_year(settings) / server if capacity is None else capacity,
        capacity_step=server if settings.whole_servers else step,
        hours_per_slot=HOURS_IN_A_YEAR / settings.slots,
        # A link is leased for the busy hour, but an instance pays for transport in every slot.
        link_cost=12 * settings.link_price / 1000 * busy_share,
    )


def server_mbps(settings: Settings) -> float:
    """What a server may carry, which is also its size in units of resource."""
    return round(1000 * settings.server_gbps * settings.server_ceiling, 9)


def site_per_year(settings: Settings) -> float:
    building = annuity(settings.site_build_cost, settings.site_life_years, settings.discount_rate)
    return building + settings.site_running_cost


def server_per_year(settings: Settings) -> float:
    kw = settings.server_watts / 1000
    purchase = annuity(settings.server_price, settings.server_life_years, settings.discount_rate)
    electricity = kw * settings.pue * HOURS_IN_A_YEAR * settings.electricity_price
    return purchase + 12 * kw * settings.colocation_price + electricity


def annuity(price: float, years: float, rate: float) -> float:
    """The equal payment at the end of each year that is worth `price` today."""
    return price / years if rate < 1e-9 else price * rate / (1 - (1 + rate) ** -years)
