"""Properties of the reader, on generated files."""

import csv
import io

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from shark_bayes.errors import InputError
from tests.tables.test_tables import NAN, parsed

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)


@seeded
@given(
    values=st.lists(st.none() | st.integers(-(10**7), 10**7), min_size=1, max_size=6),
    places=st.integers(0, 4),
    marks=st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), (" ", ",")]),
    separator=st.sampled_from(",;\t"),
    above=st.sampled_from(["", "Catch, 1990 on\n", "Stock;shark\n\n"]),
    below=st.sampled_from(["", "\nSource: logbooks, 2007\n"]),
)
def test_any_notation_is_read_right_or_called_doubtful(read, values, places, marks, separator, above, below):
    if marks == (".", ",") and separator == ",":
        separator = ";"  # between commas, 1.234 is a decimal by rule
    expected = [NAN if value is None else value / 10**places for value in values]
    cells = [f"{x:,.{places}f}".translate({ord(","): marks[0], ord("."): marks[1]}) for x in expected]
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([("year", "a"), *enumerate(cells, 1990)])
    content = above + text.getvalue() + below
    assert_array_equal(read(content, decimal=marks[1]).numbers("a"), expected)
    try:
        assert_array_equal(read(content).numbers("a"), expected)
    except InputError as error:
        assert "does not settle" in str(error)


PIECES = [*',,,;\t\n\n\n" .-#é', "1990", "1", "234", "year", "Total", "NA", "a b c", "sep=", "(t)"]


@settings(seeded, max_examples=200)
@given(st.lists(st.sampled_from(PIECES), max_size=30).map("".join) | st.binary(max_size=30))
def test_any_content_gives_a_table_or_an_input_error(read, content):
    try:
        table = read(content)
        assert {len(table.text(name)) for name in table.columns} == {len(table)}
        assert not any(np.isinf(values).any() for values in parsed(table).values())
    except InputError as error:
        assert all(problem.cause and problem.remedy for problem in error.problems)
