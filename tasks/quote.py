"""Quotes: new risks through a study's stored catalogues, beside its book's stored losses."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date
from numbers import Integral
from os import PathLike
from typing import Any

import pandas as pd

from catmodel import notices
from catmodel.errors import InputError, listing
from catmodel.report.tables.quote import quote_summary
from catmodel.risk.capital import SCR_PERIOD
from catmodel.risk.quote import ViewQuote
from catmodel.stats.exceedance import FEW_YEARS
from catmodel.study.load import Overrides
from catmodel.study.new_risks import covering, risks_view
from catmodel.study.reach import view_reach
from catmodel.tasks import stages
from catmodel.tasks.assess.quotes import RISKS_AT_ONCE, quote_risks
from catmodel.tasks.calibrate import claims, curves, shaking_checks
from catmodel.tasks.calibrate.sources import calibrate
from catmodel.tasks.ingest import fetch, portfolio
from catmodel.tasks.ingest import inputs as ingest
from catmodel.tasks.request import Request, start_job
from catmodel.tasks.runtime.job import Job, Progress, ViewJob
from catmodel.tasks.simulate import catalogues, expected, losses, reinsure, workload

File = str | PathLike[str]

_MOST_REDRAWS = 20  # which make as many years as there are paths


def quote(
    study: File,
    risks: File,
    *,
    accounts: File | None = None,
    as_of: date | str | None = None,
    store: File | None = None,
    views: Sequence[str] = (),
    overrides: Overrides = (),
    redraws: int | None = None,
) -> dict[str, Any]:
    """Price new risks against a study's book, and return what ``catmodel quote --json`` prints.

    Args:
        study: The study file. What the store lacks of its catalogues and losses is computed first.
        risks: A file of the new risks, in any format that an exposure may have.
        accounts: Their OED account file.
        as_of: The as-of date, in place of the study's.
        store: A folder or ``s3://`` prefix. By default ``$CATMODEL_STORE``, or else ``./catmodel-store``.
        views: Quote only under these views.
        overrides: Values by dotted key, such as ``{"premiums.expenses": 0.2}``.
        redraws: How often the book's worst years are shaken again, to steady the capital. By default 8,
            or 0 where ``loss.sampling`` is "mean".

    Raises:
        InputError: The study, one of its files or the risks cannot be used.
    """
    summary = quote_request(Request(study, as_of, store, views, overrides), risks, accounts, redraws)
    notices.Notices(summary["warnings"]).replay()
    return summary


def quote_request(
    request: Request,
    risks: File,
    accounts: File | None,
    redraws: int | None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    if redraws is not None and not (isinstance(redraws, Integral) and 0 <= redraws <= _MOST_REDRAWS):
        raise InputError(f"{redraws!r} is not a whole number from 0 to {_MOST_REDRAWS}", place="redraws")
    quotes: dict[str, ViewQuote] = {}

    def quote_views(job: Job) -> None:
        if not any(map(losses.has_assets, job.views.values())):
            raise InputError("a quote needs a view with an [exposure] and sources of earthquakes")
        for view in job.views.values():
            if not losses.has_assets(view):
                notices.warn(f"the view {view.name} has no earthquakes to shake the risks, and is left out")
                continue
            with notices.collect(view.notices):
                quotes[view.name] = _quote_view(job, view, risks, accounts, redraws)

    with start_job(request, progress) as job:
        for step in (ingest.check_files, fetch.fetch, quote_views):
            stages.run_step(job, step)
    return quote_summary(job.study, quotes, job.warnings)


def _quote_view(
    job: Job, book: ViewJob, risks: File, accounts: File | None, redraws: int | None
) -> ViewQuote:
    if book.paths.count < SCR_PERIOD:
        raise InputError(f"capital needs at least {SCR_PERIOD} paths", place="simulation.paths")
    new = ViewJob("the new risks", risks_view(job.inputs_of(book), risks, accounts))
    ingest.read_source_inputs(job, book)
    new.source_inputs = book.source_inputs
    for step in (portfolio.check, losses.check, reinsure.check, claims.fit_claims_model):
        step(job, new)
        step(job, book)
    exposure = portfolio.exposure_of(job, new)
    covered = covering(job.inputs_of(book), exposure) if book.settings.reinsurance else None
    if (again := pd.Index(exposure.ids).isin(portfolio.exposure_of(job, book).ids)).any():
        notices.warn(f"the book already has {listing(exposure.ids[again])}; each is quoted as a second one")
    if reinsure.sponsors_bonds(book):
        from catmodel.tasks import price

        notices.warn("the net figures take the bonds' payouts as they are without the new risks")
        curves.fit(job)
        price.check(job, book)
    calibrate(job, book)
    _reach_the_risks(job, book, new)
    new.results.source_fits = book.calibrations
    shaking_checks.check_sources(job, book)
    shaking_checks.check_sources(job, new)
    catalogues.simulate(job, book)
    stages.settle_losses(job, book)
    new.paths, new.catalogue = book.paths, book.catalogue
    _shake_the_risks(job, new, integrated=book.results.expected_losses is not None)
    if (tail := book.paths.count // SCR_PERIOD) < FEW_YEARS:
        notices.warn(f"capital rests on {tail} simulated year(s), so its error is unreliable; add paths")
    return quote_risks(job, book, new, covered, redraws)


def _shake_the_risks(job: Job, new: ViewJob, *, integrated: bool) -> None:
    """Their AALs are integrated where the book's are, as a run of the book with the risks would have them.

    For a few risks, much of each step is a layout on one core, so the two steps go side by side.
    """
    with ThreadPoolExecutor(1) as beside:
        if len(portfolio.exposure_of(job, new)) > RISKS_AT_ONCE:
            workload.fit_blocks(job, new)
        elif integrated and job.cluster.uses_threads:
            beside.submit(expected.store_ahead, job, new)  # `choose` meets any error of it again
        losses.compute(job, new)
    if integrated:
        expected.choose(job, new)


def _reach_the_risks(job: Job, book: ViewJob, new: ViewJob) -> None:
    """A source model runs only near the book. Draws are keyed, so more sources leave its losses alone."""
    for name, model in book.settings.named_sources.items():
        source: Any = (fit := book.calibrations[name]).source
        if model.model != "nrml":
            continue
        ours, theirs = (view_reach(job.inputs_of(view), source.region_names()) for view in (book, new))
        if ours is None or theirs is None or set(theirs.sites) <= set(ours.sites):
            continue
        wider = source.within(replace(ours, sites=ours.sites + theirs.sites))
        floor = book.settings.min_magnitude
        if wider.events_per_year(floor) > source.events_per_year(floor):
            job.progress(f"The risks lie beyond the book's earthquakes, so {name} needs more sources", 0, 0)
            book.calibrations[name] = replace(fit, source=wider)
