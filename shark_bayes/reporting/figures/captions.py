"""A figure of a fit, with the words that explain it."""

from collections.abc import Callable
from typing import NamedTuple

import matplotlib as mpl
from matplotlib.figure import Figure

from shark_bayes.diagnostics.checklist import Review
from shark_bayes.reporting.figures.style import RC

#: It gives None where the figure does not apply to the fit.
Drawer = Callable[[Review], Figure | None]


class Plot(NamedTuple):
    draw: Drawer
    caption: Callable[[Review], str]


def captioned(caption: str | Callable[[Review], str]) -> Callable[[Drawer], Plot]:
    """Make a function one of the report's figures. Its name becomes public.

    A caption that would not be true of every fit is a function of the fit.
    """

    def decorate(draw: Drawer) -> Plot:
        def in_style(review: Review) -> Figure | None:
            with mpl.rc_context(RC):
                return draw(review)

        return Plot(in_style, caption if callable(caption) else lambda _: caption)

    return decorate
