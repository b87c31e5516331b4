"""Regenerate the thinned posteriors that the repository ships."""

from pathlib import Path

import shark_bayes as sb

#: Every 16th of 4,000 draws keeps each file under 4 MB.
THIN = 16
RUNS = [
    *((name, "base") for name in ("sharpnose", "bonnethead", "blacknose", "sandbar")),
    ("blacknose", "published"),
]

for name, run in RUNS:
    posterior = sb.fit(sb.load_stock(name, run))
    print(sb.save_posterior(posterior, Path(__file__).parents[1] / f"posteriors/{name}-{run}.nc", thin=THIN))
