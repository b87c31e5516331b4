"""The report of one fit."""

from pathlib import Path

from shark_bayes.advice.status import summary
from shark_bayes.files import PathLike
from shark_bayes.inference.storage import Source, as_assessment
from shark_bayes.reporting.page import write_page
from shark_bayes.reporting.section import Section


def report(posterior: Source, out: PathLike = ".") -> Path:
    """Write ``out/reports/<stock>-<run>.html``."""
    assessment = as_assessment(posterior)
    status = summary(assessment)
    return write_page(
        Path(out) / "reports" / f"{assessment.stock.file_stem}.html",
        "sections.html",
        title=f"{status.title}, run {status.run}",
        warnings=status.warnings,
        sections={"Status": Section([status.sentence], tables={"status": (status.formatted(), "")})},
    )
