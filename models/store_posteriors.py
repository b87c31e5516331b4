"""Regenerate the thinned posteriors that the repository ships."""

import argparse
from pathlib import Path

import shark_bayes as sb
from shark_bayes.inference import warm_start
from shark_bayes.inference.storage import posterior_path, read_assessment

DRAFTS = ["sharpnose", "bonnethead", "blacknose", "sandbar"]
ACCEPTED = [*(f"{name}_final" for name in DRAFTS), "gulf_blacktip"]
#: The draws that are kept of each stock and run. The folder then holds about 12 MB.
KEPT_DRAWS = {
    **{(name, "base"): 250 for name in DRAFTS},
    ("blacknose", "published"): 250,
    **{(name, "base"): 100 for name in ACCEPTED},
}


def store(name: str, run: str, folder: Path) -> Path:
    sb.sensitivity(name, runs=[run], out=folder)  # fits the run unless the folder already has it
    fit = read_assessment(posterior_path(folder, f"{name}-{run}"))
    fit.groups.pop(warm_start.GROUP, None)  # it holds no results, and thinning would not shrink it
    thin = max(fit.last("r0").size // KEPT_DRAWS[name, run], 1)
    return sb.save_posterior(fit, posterior_path(Path(__file__).parents[1], f"{name}-{run}"), thin=thin)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default="out", help="where the full fits are kept")
    parser.add_argument("--stocks", nargs="+", choices=DRAFTS + ACCEPTED, default=DRAFTS + ACCEPTED)
    arguments = parser.parse_args()
    for name, run in KEPT_DRAWS:
        if name in arguments.stocks:
            print(store(name, run, arguments.folder))


if __name__ == "__main__":
    main()
