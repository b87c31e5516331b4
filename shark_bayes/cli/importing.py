"""`import jabba` and `import ss3`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from shark_bayes.cli.console import say
from shark_bayes.cli.stocks import say_written

if TYPE_CHECKING:
    from shark_bayes.importers.draft import ImportedStock

importers = typer.Typer(no_args_is_help=True, help="Write a stock folder from another program's files.")
NewFolder = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write; no file is replaced.")]


def _say_imported(imported: "ImportedStock") -> None:
    if imported.problems:  # they come last, where they are seen
        say(f"Wrote {imported.path} and its tables.\n\n{imported}")
        say(f"Edit {imported.path} until `shark-bayes check` passes.")
    else:
        say(f"{imported}\n")
        say_written(imported.path)


def _file(what: str) -> Any:
    return typer.Option(metavar="FILE", help=what)


@importers.command()
def jabba(
    catch: Annotated[Path, typer.Argument(metavar="CATCH", help="The catch table.")],
    cpue: Annotated[Path, typer.Argument(metavar="CPUE", help="The table of indices.")],
    out: NewFolder,
    se: Annotated[Path | None, _file("The indices' log-scale SEs.")] = None,
    select: Annotated[Path | None, _file("JABBA-Select's table of fleets.")] = None,
    selex: Annotated[Path | None, _file("JABBA-Select's table of selectivity.")] = None,
    unit: Annotated[str, typer.Option(help="The catch's unit: t, kg, lb, numbers or thousands.")] = "t",
) -> None:
    """From the tables of JABBA or JABBA-Select. You then add the life history."""
    from shark_bayes.importers.jabba import import_jabba

    _say_imported(import_jabba(catch, cpue, out=out, se=se, select=select, selex=selex, unit=unit))


@importers.command()
def ss3(
    data: Annotated[Path, typer.Argument(metavar="DATA", help="The data file.")],
    out: NewFolder,
    control: Annotated[Path | None, _file("The control file, for biology and selectivity.")] = None,
    results: Annotated[
        Path | None, _file("The run's ss_summary.sso or Report.sso; by default one beside DATA.")
    ] = None,
) -> None:
    """From Stock Synthesis 3.30 files, checked against their results."""
    from shark_bayes.importers.ss3.conversion import import_ss3

    _say_imported(import_ss3(data, out=out, control=control, results=results))
