"""What the workers and the store need to know of a study, be it a sweep or a fit."""

import types
import warnings
from collections.abc import Mapping

import pandas as pd

from nbcm_mesa.errors import Notice
from nbcm_mesa.parallel.job import Job
from nbcm_mesa.storage.sweep_record import Identity

Label = str | int | float | None  # how a value appears in the table


class Workload:
    """The runs that a study asks for. A cell is one combination of the parameters' values."""

    job: Job
    runs: int  # of each cell
    total: int  # runs times cells
    cells: list[dict[str, Label]]  # as the table shows them. The job has the values themselves
    keys: list[str]  # what the store calls each cell
    typical_cells: list[int]  # one from each group of cells that differ only in decimal numbers
    identities: list[Identity]  # what a folder must match: as stored now, and by earlier versions
    time_limit: float | None = None  # seconds for one run

    def __init__(self) -> None:
        self.own_modules: set[types.ModuleType] = set()  # the user's, to be sent to workers
        self._shown: set[str] = set()

    def show_notices(self, notices: Mapping[str, str]) -> None:
        """Warn of each of the runs' notices, unless the user has seen one like it."""
        for key, notice in notices.items():
            if key not in self._shown:
                self._shown.add(key)
                warnings.warn(notice, Notice, stacklevel=2)

    def labels(self) -> pd.DataFrame:
        """The parameters' columns, with a row per cell."""
        return pd.DataFrame(self.cells, range(len(self.cells)))
