"""A part of a page, before it is laid out or exported."""

from dataclasses import dataclass, field

import pandas as pd
from matplotlib.figure import Figure

from shark_bayes.reporting.rendering import render_ahead


@dataclass(frozen=True)
class Section:
    """Prose, then figures, then tables. Each figure or table is ``file name: (content, caption)``.

    The cells of a table are already text. A file name has no extension and is unique in its page.
    """

    paragraphs: list[str] = field(default_factory=list)
    figures: dict[str, tuple[Figure, str]] = field(default_factory=dict)
    tables: dict[str, tuple[pd.DataFrame, str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        render_ahead(figure for figure, _ in self.figures.values())
