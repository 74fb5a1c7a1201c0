"""`fit`, step by step: read, simulate, draw conclusions as `method.py` says, and report."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
from threadpoolctl import threadpool_limits

from nbcm_mesa.errors import Notice
from nbcm_mesa.fitting import version_1
from nbcm_mesa.fitting.arguments import nuisance_settings, split_arguments
from nbcm_mesa.fitting.method import Method
from nbcm_mesa.fitting.panel import GivenPanel, read_panel
from nbcm_mesa.fitting.result import Fit, doubt_of_matching
from nbcm_mesa.fitting.simulating import Simulations
from nbcm_mesa.model import NeighborhoodModel
from nbcm_mesa.parallel.execution import execute
from nbcm_mesa.parallel.options import (
    Progress,
    check_workers,
    progress_bar,
    usual_ctrl_c,
    whole_number,
)
from nbcm_mesa.storage.sweep_folder import claim

if TYPE_CHECKING:
    from distributed import Client

SIMULATIONS = 10_000
_MIN_SIMULATIONS = 1000  # leaves 100 to test on, the fewest that can show a misfit at 1%


def fit(
    model_class: type[NeighborhoodModel],
    waves: GivenPanel,
    parameters: Mapping[str, object],
    *,
    levels: int | None = None,
    group_by: str | Sequence[str] | None = None,
    nuisance: str | Mapping[str, object] = "all",
    simulations: int = SIMULATIONS,
    seed: int = 0,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    client: "Client | None" = None,
    progress: Progress | bool | None = True,
) -> Fit:
    """Estimate a model's parameters from panel data, and test whether the model fits them.

    The method is simulation-based inference. The model is run many times from the observed start,
    with random parameter values, and a regression learns to tell those values from the changes that
    they cause. `docs/fitting.md` has the details, and a whole example.

    Parameters
    ----------
    model_class : type
        `NeighborhoodDW`, `NeighborhoodHK`, a published model, or a subclass of your own.
    waves : list or dict
        Two or more (network, opinions) pairs for the same people, equally far apart in time. A
        network is a graph or a file. Opinions are a list in node order, a mapping from labels, or
        "column:NAME". For several groups, such as school classes, give each one's list under its
        name. They share the parameters, and no tie joins them.
    parameters : dict
        The model's arguments. A pair of numbers is a range to fit, and a plain value is fixed.
        It must include `ticks`, the time between two waves, as in
        `{"sigma": (0, 1), "epsilon": 0.2, "ticks": (5, 40)}`.
    levels : int, optional
        The number of points on the answers' rating scale. Without it, answers are taken as exact.
    group_by : str or list of str, optional
        If each wave holds all groups, the column that says who is in which.
    nuisance : "all", "none" or dict, default "all"
        What else changes answers and ties, and is fitted too: `answer_error`, `drift`, `turnover`,
        `reciprocity` and `transitivity`. A dictionary gives some of them a fixed value or another
        range. With "none" the plain model is fitted, and noise can pass for an effect.
    simulations : int, default 10,000
        How many runs to learn from; at least 1,000.
    seed : int, default 0
        The same seed gives the same fit.
    workers : int, optional
        How many processes run the simulations, as in `sweep`.
    out : str or Path, optional
        A folder for `report.html`, the tables and the simulations. If the fit is interrupted, the
        same call goes on from there.
    client : dask.distributed.Client, optional
        A cluster to run on, in place of `workers`.
    progress : bool or callable, default True
        Whether to show a progress bar, or a function to call with (done, total).

    Returns
    -------
    Fit
        The estimates and their checks. Print it: it says first whether the model fits at all. If
        it does not, there is a `Notice` too.
    """
    check_workers(workers, client)
    with usual_ctrl_c():
        study = Study(model_class, waves, parameters, levels, simulations, seed, nuisance, group_by)
        folder = None if out is None else Path(out).expanduser().absolute()
        with progress_bar(progress) as report:
            result = study.carry_out(folder, workers, client, report)
    if not result.fits:
        warnings.warn(result.verdict, Notice, stacklevel=2)
    elif doubt := doubt_of_matching(result):
        warnings.warn(doubt, Notice, stacklevel=2)
    return result


class Study:
    """A fit that is ready to run: its arguments are checked, and its waves read."""

    def __init__(
        self,
        model_class: type[NeighborhoodModel],
        waves: GivenPanel,
        parameters: Mapping[str, object],
        levels: int | None = None,
        simulations: int = SIMULATIONS,
        seed: int = 0,
        nuisance: object = "all",
        group_by: object = None,
    ) -> None:
        arguments = split_arguments(model_class, parameters)
        is_directed = arguments.reading.get("direction", "none") != "none"
        self.arguments = replace(arguments, nuisance=nuisance_settings(nuisance, is_directed))
        levels = None if levels is None else whole_number("levels", levels, 2)
        count = whole_number("simulations", simulations, _MIN_SIMULATIONS)
        seed = whole_number("seed", seed, 0)
        self._read_panel = partial(read_panel, waves, self.arguments.reading, levels, group_by)
        self.panel = self._read_panel()
        self.method = Method(self.arguments, self.panel, seed, count)
        self.simulations = self.method.simulations

    def carry_out(
        self, folder: Path | None, workers: int | None, client: "Client | None", report: Progress
    ) -> Fit:
        """Run the fit. With a folder, keep the simulations there, and write the report."""
        if folder is None:
            return self._fit(None, workers, client, report)
        from nbcm_mesa.fitting import report_files  # Matplotlib is slow to import

        report_files.check_folder(folder)
        with claim(store := folder / report_files.STORE):
            result = self._fit(store, workers, client, report, report_files.written_files(folder))
            report_files.write(result, folder)
        return result

    def _fit(
        self,
        store: Path | None,
        workers: int | None,
        client: "Client | None",
        report: Progress,
        derived: Sequence[Path] = (),
    ) -> Fit:
        """Simulate, estimate and predict. `derived` files are set aside with any outdated runs."""
        method = self.method
        if store and version_1.is_version_1(store):
            with warnings.catch_warnings(action="ignore", category=Notice):  # given already
                panel = self._read_panel(codes_in_any_column=True)
            is_misread = panel.notes != self.panel.notes  # they count the unanswered pairs
            count = self.simulations.runs
            method = version_1.FirstMethod(self.arguments, panel, method.seed, count, is_misread)
            warnings.warn(method.caveat, Notice, stacklevel=2)

        def run(simulations: Simulations) -> pd.DataFrame:
            with progress_bar(False) as quiet:
                return execute(simulations, None, workers, client, quiet)

        table = execute(method.simulations, store, workers, client, report, derived=derived)
        # The tables are small, so more threads gain little, and they crawl on a busy machine.
        with threadpool_limits(1):
            return method.findings(table, run)
