"""Self-contained HTML pages from templates."""

import base64
import io
import warnings
from pathlib import Path
from typing import Any

import matplotlib as mpl
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from shark_bayes.files import PathLike, write_text
from shark_bayes.reporting.figures.style import RC
from shark_bayes.version import __version__


def save_figure(figure: Figure, target: Path | io.BytesIO, form: str, **options: Any) -> None:
    with mpl.rc_context(RC), warnings.catch_warnings():
        if form == "svg":
            # Text stays text in an SVG, so the reader's own fonts supply any letter that ours lacks.
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure.savefig(target, format=form, **options)


def data_uri(figure: Figure) -> str:
    """A figure as an SVG image source: sharp in print, and an image can run no script."""
    buffer = io.BytesIO()
    save_figure(figure, buffer, "svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def write_page(target: PathLike, template: str, **context: Any) -> Path:
    templates = Environment(
        loader=PackageLoader("shark_bayes.reporting"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["data_uri"] = data_uri
    return write_text(target, templates.get_template(template).render(version=__version__, **context))
