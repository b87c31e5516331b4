"""The colours of a matrix of probabilities, such as a Kobe II matrix."""

from typing import NamedTuple


class Band(NamedTuple):
    least: float
    words: str
    colour: str


#: Each colour is darker than the last, so the order survives greyscale printing and any colour blindness.
#: All are light enough for black text, which also stays readable where backgrounds are not printed.
BANDS = (
    Band(0.0, "below 0.50", "#fffbe6"),
    Band(0.5, "0.50 to 0.59", "#d0ecb8"),
    Band(0.6, "0.60 to 0.69", "#98d8c0"),
    Band(0.7, "0.70 to 0.89", "#62c3d0"),
    Band(0.9, "0.90 or more", "#5aa5dc"),
)


def colour_of(cell: str) -> str:
    """From a probability as it is printed, so that a cell's colour never disagrees with its number."""
    probability = float(cell.lstrip("<>"))
    return [band.colour for band in BANDS if probability >= band.least][-1]
