"""The explorer's controls, and the map that follows them."""

import base64
import math
from collections.abc import Iterable
from html import escape
from typing import Any

import ipywidgets as widgets

from vepclib.explorer.choice import Choice, result
from vepclib.inputs.geonames import country_names
from vepclib.scenario.graph import GRAPHS

DELAY_LIMITS_MS = (0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 7.5, 10, 20)
OPENING_COSTS = (0, 200, 2e3, 2e4, 2e5, 5e5, 1e6)
CAPACITY_SHARES = (0.05, 0.15, 0.2, 0.3, 0.4, 0.6, 0.8)
NO_LIMIT = math.inf  # to a slider, None means that nothing is selected


class Explorer(widgets.HBox):
    """Solves again whenever a control changes. Arguments are the fields of `Choice`, for the first view."""

    def __init__(self, **start: Any) -> None:
        self.controls = _controls(Choice(**start))
        self.words, self.picture = widgets.HTML(), widgets.HTML()
        self.words.add_class("vepc-answer")
        self.picture.add_class("vepc-map")
        side = widgets.VBox([*self.controls.values(), self.words], layout={"width": "380px"})
        self.picture.layout = {"flex": "1 1 380px", "max_width": "620px"}
        super().__init__([side, self.picture], layout={"flex_flow": "row wrap"})
        for control in self.controls.values():
            control.observe(self._redraw, "value")
        self._redraw()

    @property
    def choice(self) -> Choice:
        values = (self.controls[name].value for name in Choice._fields)
        return Choice._make(None if value == NO_LIMIT else value for value in values)

    def _redraw(self, _change: object = None) -> None:
        self.words.value = "<p>Solving…</p>"
        (headline, *rest), picture = result(self.choice)
        text = f"<p><b>{escape(headline)}</b></p><p>{escape(' '.join(rest))}</p>"
        self.picture.value = (
            ""
            if picture is None
            else f'<img style="max-width:100%;max-height:640px" alt="Map. {escape(headline)}" '
            f'src="data:image/png;base64,{base64.b64encode(picture).decode()}">'
        )
        self.words.value = f'<div style="line-height:1.5;margin:12px 16px 0 0">{text}</div>'


def _controls(start: Choice) -> dict[str, widgets.ValueWidget]:
    look = {"style": {"description_width": "125px"}, "layout": {"width": "365px"}}

    def slider(name: str, steps: Iterable[float], value: float | None, form: str) -> widgets.SelectionSlider:
        value = NO_LIMIT if value is None else value
        options = [
            ("no limit" if step == NO_LIMIT else form.format(step), step) for step in sorted({*steps, value})
        ]
        return widgets.SelectionSlider(
            description=name, options=options, value=value, continuous_update=False, **look
        )

    countries = sorted((name, code) for code, name in country_names().items())
    return {
        "country": widgets.Dropdown(description="Country", options=countries, value=start.country, **look),
        "aps": widgets.IntSlider(
            start.aps,
            1,
            max(100, start.aps),
            description="Aggregation points",
            continuous_update=False,
            **look,
        ),
        "max_delay_ms": slider("Delay limit", (*DELAY_LIMITS_MS, NO_LIMIT), start.max_delay_ms, "{:g} ms"),
        "opening_cost": slider("Opening cost", OPENING_COSTS, start.opening_cost, "{:,.0f}"),
        "capacity_share": slider(
            "Site capacity", (*CAPACITY_SHARES, NO_LIMIT), start.capacity_share, "{:.0%}"
        ),
        "graph": widgets.Dropdown(description="Function graph", options=GRAPHS, value=start.graph, **look),
    }
