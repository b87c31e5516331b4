"""Doing to a stock file just what a refusal says."""

import re
from itertools import takewhile

import pytest

from shark_bayes import InputError, load_stock

OPTION = re.compile(
    r"(?P<purpose>[^\n]*), (?:(?P<end>end the stock file with)|put under (?P<table>\[.*\])"
    r"|replace line (?P<line>\d+) of the stock file with|start the stock file with)"
    r":\n(?P<lines>(?:    .*\n)+)"
)


def paste(path, purpose="", run="base"):
    """Paste the lines of the only problem's first option, or of the one for ``purpose``."""
    with pytest.raises(InputError) as caught:
        load_stock(path, run)
    assert len(caught.value.problems) == 1, str(caught.value)
    options = list(OPTION.finditer(caught.value.problems[0].remedy))
    starts = [at for at, option in enumerate(options) if purpose in option["purpose"]]
    assert starts, str(caught.value)
    _follow(path, options[starts[0]])
    for option in takewhile(lambda option: option["purpose"] == "And also", options[starts[0] + 1 :]):
        _follow(path, option)


def _follow(path, option):
    lines = path.read_text(encoding="utf-8").split("\n")
    if option["end"]:
        lines.append(option["lines"])
    elif option["line"]:
        lines[int(option["line"]) - 1] = option["lines"]
    elif option["table"]:
        lines.insert(
            [line.split("#")[0].strip() for line in lines].index(option["table"]) + 1, option["lines"]
        )
    else:
        lines.insert(0, option["lines"])
    path.write_text("\n".join(lines), encoding="utf-8")


def warnings_of(stock):
    return stock.assumed.get("tables to confirm", "")
