"""Each sample's size and mean, by which a user can recognise the data."""

from typing import Any

import numpy as np


def sample_rows(compositions: dict[str, Any]) -> list[dict[str, Any]]:
    """From one series as ``check_stock`` gives it. A length bin counts at its middle."""
    values = np.array(compositions["edges"])
    if compositions["by"] == "length":
        widths = np.diff(values)
        values = values + np.append(widths, widths[-1]) / 2
    rows = []
    for sample in compositions["samples"]:
        shares = np.reshape(sample["shares"], (-1, values.size)).sum(axis=0)
        rows.append(
            {
                "Sampled": compositions["series"],
                "Year": sample["year"],
                "Sex": {"each": "F and M", "both": "any"}.get(sample["sex"], sample["sex"]),
                "n": f"{sample['size']:g}",
                f"Mean {compositions['by']}": f"{shares @ values:.1f}",
            }
        )
    return rows
