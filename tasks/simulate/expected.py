"""Choose each view's estimator of its AALs and premiums, and say which it is."""

from copy import copy

from catmodel import notices
from catmodel.tasks.runtime.job import Job, ViewJob

#: A run of fewer is a trial, which should not wait for the integral to be compiled and laid out.
FEWEST_PATHS = 10_000


def choose(job: Job, view: ViewJob) -> None:
    """Once the view has all its paths and perspectives."""
    if view.results.asset_means is None or view.losses is None or not view.settings.simulation.integrate:
        return
    cause: str | None = f"there are under {FEWEST_PATHS:,} paths"
    if view.paths.count >= FEWEST_PATHS:
        from catmodel.tasks.simulate.integral import integrate

        cause = integrate(job, view)
    used = f"means over the paths, since {cause}" if cause else "integrated over ruptures"
    notices.assume("simulation.integrate", f"AALs and premiums are {used}")


def store_ahead(job: Job, view: ViewJob) -> None:
    """Store the part of the integral that needs no losses. It says nothing, so any thread may call it."""
    from catmodel.tasks.simulate.integral import store_replicates

    quiet = copy(job)
    quiet.progress = lambda title, done, total: None
    with notices.collect():
        store_replicates(quiet, view)
