"""A part that another package adds to the report."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd
from markupsafe import Markup

REPORT = "vepclib.report"


@dataclass(frozen=True)
class Section:
    """It follows the report's map. `display.templates.render` makes `html`, and `asset` reads the other two.

    The script runs after the page's own, and may use `add`, `number` and `withTips` from page.js. Its
    `tables` are written beside the page, and `folder.SECTION_TABLES` must list their names.
    """

    id: str
    title: str
    html: Markup
    script: str = ""
    style: str = ""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
