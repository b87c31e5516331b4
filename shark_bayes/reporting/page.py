"""Self-contained HTML pages from templates."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from shark_bayes.files import PathLike, write_text
from shark_bayes.reporting.rendering import data_uri
from shark_bayes.reporting.shading import BANDS, colour_of
from shark_bayes.version import __version__


def write_page(target: PathLike, template: str, **context: Any) -> Path:
    templates = Environment(
        loader=PackageLoader("shark_bayes.reporting"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["data_uri"] = data_uri
    templates.filters["colour_of"] = colour_of
    templates.globals["bands"] = BANDS
    return write_text(target, templates.get_template(template).render(version=__version__, **context))
