"""A sweep, checked and with its input files read, before any run."""

import itertools
import json
import math
import os
import types
import warnings
from collections import defaultdict
from collections.abc import Callable, Mapping

import pandas as pd

from nbcm_mesa.errors import InputError, Notice
from nbcm_mesa.inputs.networks import is_file
from nbcm_mesa.inputs.seeds import choose_seed
from nbcm_mesa.mesa_adapter.signature import defaults_of, stock_parameters
from nbcm_mesa.model import NeighborhoodModel
from nbcm_mesa.parallel.isolation import notice_key
from nbcm_mesa.parallel.job import Job, has_stock_init
from nbcm_mesa.parallel.options import check_model, check_names, checked_time_limit, whole_number
from nbcm_mesa.parallel.placement import may_crash, safe_to_build
from nbcm_mesa.parallel.workload import Label, Workload
from nbcm_mesa.parameters import OF_THE_SPACE, PARAMETERS, diameter_of
from nbcm_mesa.readers.memo import Memo
from nbcm_mesa.storage.fingerprint import fingerprint
from nbcm_mesa.storage.first_fingerprint import first_fingerprint
from nbcm_mesa.storage.provenance import checksum
from nbcm_mesa.storage.sweep_record import Identity
from nbcm_mesa.sweeps.swept_values import checked, label_of, swept_values

Fingerprint = Callable[[object, set[types.ModuleType]], str]

MOST_RUNS = 10_000_000  # the table is held in memory, and this many rows take gigabytes
_SEEDS = "sweep gives each run its seed. Choose them with runs=20, seed=1."
_REFUSED = {
    "rng": _SEEDS,
    "seed": _SEEDS,
    "agent_reporters": "a sweep has no rows for agents. Use model_reporters, or mesa.batch_run.",
}


class Plan(Workload):
    """A sweep's cells, with its arguments checked. They are those of `sweep`.

    `values` has, for each parameter, its values by their labels.
    """

    def __init__(
        self,
        model_class: type[NeighborhoodModel],
        parameters: Mapping[str, object],
        runs: int,
        seed: int,
        series: bool = False,
        design: pd.DataFrame | None = None,
        *,
        workers: int | None = None,
        time_limit: float | None = None,
    ) -> None:
        super().__init__()
        self.time_limit = checked_time_limit(time_limit)
        design = pd.DataFrame(index=[0]) if design is None else design
        _check_names(model_class, parameters, design)
        self.runs = whole_number("runs", runs, 1)
        diameter = _least_diameter(model_class, parameters, design)
        self._stock = {k: x.within(diameter) for k, x in stock_parameters(model_class).items()}
        self.values = {
            name: swept_values(name, given, self._stock.get(name))
            for name, given in parameters.items()
        }
        self.total = self.runs * len(design) * math.prod(map(len, self.values.values()))
        if self.total > MOST_RUNS:
            raise InputError(
                f"This sweep has {self.total:,} runs, and the limit is {MOST_RUNS:,}. Split it."
            )
        grid, points = list(itertools.product(*self.values.values())), self._points(design)
        self.cells = [
            dict(zip(parameters, row, strict=True)) | point for row in grid for point in points
        ]
        # One choice of `compile` is no part of the study: the runs are the same with any other.
        has_one_choice = "compile" in self._stock and len(self.values.get("compile", ())) == 1
        self._ignored = {"compile"} if has_one_choice else set()
        self.keys = [self._key(cell) for cell in self.cells]
        if len(set(self.keys)) < len(self.keys):
            raise InputError("The design has the same row twice. Keep one, and raise runs.")

        self._model_class, self._series = model_class, bool(series)
        self._seed = whole_number("seed", seed, 0)
        self.identities = [self._identity(form) for form in (fingerprint, first_fingerprint)]
        arguments = [
            {name: x[cell[name]] for name, x in self.values.items()} for cell in self.cells
        ]
        self.job = Job(
            model_class, arguments, choose_seed(seed, None), self._series, [*self.cells[0]]
        )
        self.job.memo = Memo(self._fixed_inputs())
        groups = self._similar_cells()
        self.typical_cells = [cells[-1] for cells in groups]
        if may_crash(self) and (workers != 1 or self.time_limit is not None):
            # The ends of a group are the likeliest to differ in what they survive.
            ends = [list(dict.fromkeys([cells[-1], cells[0]])) for cells in groups]
            self._check_cells(list(safe_to_build(self, ends)))
        else:
            self._check_cells(self.typical_cells)

    def _similar_cells(self) -> list[list[int]]:
        """Group the cells that differ only in decimal numbers, which have been checked."""
        groups = defaultdict(list)
        for index, cell in enumerate(self.cells):
            kind = tuple(x for name in self.values if not isinstance(x := cell[name], float))
            groups[kind].append(index)
        return list(groups.values())

    def labels(self) -> pd.DataFrame:
        """The parameters' columns, with a row per cell. A single set of reporters gets none."""
        has_one_set = len(self.values.get("model_reporters", ())) == 1
        unlisted = ["model_reporters"] if has_one_set else []
        return super().labels().drop(columns=unlisted)

    def _points(self, design: pd.DataFrame) -> list[dict[str, Label]]:
        """Each row of the design, as labels. Named levels of its index are columns only."""
        tags = design.index.to_frame()[[name for name in design.index.names if name]]
        columns = {name: tags[name].tolist() for name in tags}
        for name in design:
            stock = self._stock.get(name)
            values = [checked(stock, value) for value in design[name].tolist()]
            columns[name] = [label_of(value, row, stock) for row, value in enumerate(values, 1)]
            known = self.values.setdefault(name, {})
            for row, (label, value) in enumerate(zip(columns[name], values, strict=True)):
                if label is not value and known.get(label, value) is not value:
                    columns[name][row] = label = f"{label} {row + 1}"
                known[label] = value
        return [{name: x[row] for name, x in columns.items()} for row in range(len(design))]

    def _identity(self, digest: Fingerprint) -> Identity:
        """The fingerprints of the model and the values, which a stored sweep must match."""

        def of_value(name: str, value: object) -> str:
            if isinstance(value, str | os.PathLike) and self._names_file(name, value):
                return checksum(value)
            return digest(value, self.own_modules)

        model = self._model_class.__name__, digest(self._model_class, self.own_modules)
        values = {
            name: {json.dumps(label): of_value(name, value) for label, value in values.items()}
            for name, values in self.values.items()
            if name not in self._ignored
        }
        return Identity(model, self._seed, self._series, values)

    def _key(self, cell: Mapping[str, Label]) -> str:
        """The text under which a cell's runs are stored."""
        labels = {name: label for name, label in cell.items() if name not in self._ignored}
        return json.dumps(labels, sort_keys=True, ensure_ascii=False)

    def _names_file(self, name: str, value: str | os.PathLike[str]) -> bool:
        """Whether this value is the path of an input file."""
        if name in self._stock:
            return name == "nodes" or (name == "network" and is_file(value))
        return os.path.isfile(value)  # noqa: PTH113 (never raises)

    def _fixed_inputs(self) -> list[object]:
        """The networks and node tables that are the same for every run, and so are read once.

        A subclass's `__init__` may change a graph or table, but not a file.
        """
        defaults, names = defaults_of(self._model_class), ("network", "nodes")
        given = [value for name in names for value in self.values.get(name, {}).values()]
        given += [defaults[name] for name in names if name in defaults]
        is_stock = has_stock_init(self._model_class)
        return [value for value in given if is_stock or isinstance(value, str | os.PathLike)]

    def _check_cells(self, cells: list[int]) -> None:
        """Build these cells' models, so that bad input is found now and noted only once."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", Notice)
            for index in cells:
                self.job.check_cell(index)
        for message in {str(warning.message): warning.message for warning in caught}.values():
            self._shown.add(notice_key(str(message)))
            warnings.warn(message, stacklevel=4)


def _least_diameter(
    model_class: type[NeighborhoodModel], parameters: Mapping[str, object], design: pd.DataFrame
) -> float:
    """The limit of ε and ζ in every cell. Infinite where only a cell's own model can tell it."""
    if not has_stock_init(model_class) or set(design) & set(OF_THE_SPACE):
        return math.inf
    swept = {
        name: swept_values(name, parameters[name], PARAMETERS[name]).values()
        for name in OF_THE_SPACE
        if name in parameters
    }
    spaces = (dict(zip(swept, row, strict=True)) for row in itertools.product(*swept.values()))
    return min(diameter_of(defaults_of(model_class) | space) for space in spaces)


def _check_names(model_class: type, parameters: Mapping[str, object], design: object) -> None:
    """Raise unless the parameters and the design give the model's arguments, each once."""
    check_model(model_class, parameters)
    if not (isinstance(design, pd.DataFrame) and len(design)):
        raise InputError("design must be a DataFrame with a row per point, as sobol gives.")
    check_names(model_class, names := [*parameters, *design], _REFUSED)
    for name in names:
        if [*names, *design.index.names].count(name) > 1:
            raise InputError(f"{name} is in both the parameters and the design. Keep one.")
