"""``catmodel quote``: what new risks would add to a study's book, and their premiums."""

import json
import sys
from pathlib import Path
from typing import Any

from catmodel.cli.options import AsOf, Changes, Json, Scheduler, StoreAddress, Views, Workers
from catmodel.errors import InputError


def quote(
    study: Path,
    risks: Path,
    /,
    *,
    accounts: Path | None = None,
    output: Path | None = None,
    redraws: int | None = None,
    as_of: AsOf = None,
    store: StoreAddress = None,
    views: Views = None,
    changes: Changes = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Price new risks against a study's book: each one's AAL, the capital that it adds, and a premium.

    Args:
        study: The study file. What the store lacks of its catalogues and losses is computed first.
        risks: A file of the new risks, in any format that an exposure may have.
        accounts: Their OED account file.
        output: A CSV file to write, with a row for each view and risk.
        redraws: How often the book's worst years are shaken again, to steady the capital. By default 8,
            or 0 where loss.sampling is "mean".
    """
    from catmodel.cli.progress import showing_progress
    from catmodel.tasks.quote import quote_request
    from catmodel.tasks.request import Request

    request = Request(study, as_of, store, views or (), changes or (), workers, scheduler)
    with showing_progress() as progress:
        summary = quote_request(request, risks, accounts, redraws, progress)
    for message in summary["warnings"]:
        print(f"warning: {message}", file=sys.stderr)
    if output is not None:
        _write(output, summary)
    if as_json:
        print(json.dumps(summary, indent=2))
        return
    amounts = f"Amounts in {summary['currency']}. " if "currency" in summary else ""
    print(f"{summary['study']} as of {summary['as_of']}. {amounts}± is one standard error.")
    if "description" in summary:
        print(summary["description"])
    for name, view in summary["views"].items():
        _print_view(name, view)


def _write(file: Path, summary: dict[str, Any]) -> None:
    import pandas as pd

    from catmodel.report.exports.files import to_csv

    rows = [{"view": name, **risk} for name, view in summary["views"].items() for risk in view["risks"]]
    try:
        file.write_bytes(to_csv(pd.DataFrame(rows)))
    except OSError as error:
        raise InputError(f"cannot write here: {error.strerror}", file, "--output") from error


def _print_view(name: str, view: dict[str, Any]) -> None:
    from catmodel.report.numbers import format_number

    loadings = view["loadings"]
    scr = "marginal_scr_es" if loadings["capital_measure"] == "es" else "marginal_scr"
    headings = {
        "gross_aal": "Gross AAL",
        scr: "Added SCR",
        f"net_{scr}": "Added net SCR",
        "premium": "Premium",
    }
    headings = {key: heading for key, heading in headings.items() if key in view["together"]}
    risks = [*view["risks"], *[{"id": "Together", **view["together"]}] * (len(view["risks"]) > 1)]
    rows = [["Risk", *headings.values()]] + [
        [risk["id"], *(format_number(risk[key], risk[f"{key}_se"], "money") for key in headings)]
        for risk in risks
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    print(f"\n{name}, {view['paths']:,} paths")
    for first, *cells in rows:
        print(first.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), sep="   ")
    print(
        f"Premium = ({1 + loadings['loading']:g} x AAL + {loadings['cost_of_capital']:g} x added SCR by "
        f"{loadings['capital_measure']}) / (1 - {loadings['expenses']:g} for expenses)"
    )
