"""For MkDocs: take in the two READMEs, mend links, list the public names, and set the mathematics.

Equations are written as GitHub reads them: in a fenced ``math`` block, or inline as $`x`$. They become MathML
as the site is built, so it needs no script and no network.
"""

import posixpath
import re
from html import unescape
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

import shark_bayes

ROOT = Path(__file__).parents[1]
#: Where each page that lies outside this folder stands in the site.
TAKEN_IN = {"README.md": "index.md", "data/README.md": "data.md"}


def _equation(source, *_, **__):
    return f'<div class="equation">{convert(source, display="block")}</div>'


def on_config(config):
    fence = {"name": "math", "class": "equation", "format": _equation}
    config.mdx_configs["pymdownx.superfences"] = {"custom_fences": [fence]}
    return config


def on_files(files, config):
    for source, page in TAKEN_IN.items():
        files.append(File.generated(config, page, content=(ROOT / source).read_text(encoding="utf-8")))
    return files


def on_page_markdown(markdown, page, **_):
    name = page.file.src_uri
    folder = next((posixpath.dirname(source) for source, own in TAKEN_IN.items() if own == name), "docs")

    def relinked(link):
        target = posixpath.normpath(posixpath.join(folder, link["path"]))
        if target.startswith("docs/") or target in TAKEN_IN:
            return f"[{link['text']}]({TAKEN_IN.get(target, target.removeprefix('docs/'))}{link['anchor']})"
        return f"{link['text']} (`{target}` in the repository)"

    markdown = re.sub(
        r"\[(?P<text>[^\]]*)\]\((?!https?:)(?P<path>[^)#]+)(?P<anchor>[^)]*)\)", relinked, markdown
    )
    public = (getattr(shark_bayes, each) for each in shark_bayes.__all__ if not each.startswith("_"))
    return markdown.replace(
        "<!-- api -->", "\n\n".join(f"::: {each.__module__}.{each.__name__}" for each in public)
    )


def on_page_content(html, **_):
    html = re.sub(r"\$<code>(.*?)</code>\$", lambda found: convert(unescape(found[1])), html)
    # The docstrings' Sphinx roles mean nothing to MkDocs.
    return re.sub(r":(?:func|class|mod):(?=<code>)", "", html)
