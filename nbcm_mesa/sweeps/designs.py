"""Points spread over ranges of parameters, and Sobol's indices of which parameter matters."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from nbcm_mesa.errors import InputError
from nbcm_mesa.measures.averages import check_columns, final_rows, groups, varied
from nbcm_mesa.network import Floats
from nbcm_mesa.parallel.options import whole_number
from nbcm_mesa.parameters import PARAMETERS, as_number, listed
from nbcm_mesa.sweeps.plan import MOST_RUNS
from nbcm_mesa.sweeps.swept_values import checked

Ranges = Mapping[str, Sequence[float]]
_RESAMPLES = 999  # for the bootstrap, as in SciPy's own intervals
_VALUES_AT_ONCE = 500_000  # bounds the bootstrap's memory


def latin_hypercube(ranges: Ranges, samples: int, seed: int = 0) -> pd.DataFrame:
    """Spread points evenly over ranges of parameters, as a `design` for `sweep`.

    Each range is cut into `samples` equal parts, and each part gets one point.

    Parameters
    ----------
    ranges : mapping
        For each parameter, its lowest and highest value. Counts stay whole numbers.
    samples : int
        The number of points.
    seed : int, default 0
        Chooses the points.

    Returns
    -------
    pandas.DataFrame
        A row for each point, and a column for each parameter.

    Examples
    --------
    >>> design = latin_hypercube({"sigma": (0, 1), "epsilon": (0.1, 0.3)}, samples=4)
    >>> sorted(int(4 * sigma) for sigma in design["sigma"])  # one in each quarter
    [0, 1, 2, 3]
    """
    from scipy.stats import qmc  # slow to import, and workers never need it

    _check(ranges, samples, 1)
    unit = qmc.LatinHypercube(len(ranges), rng=whole_number("seed", seed, 0)).random(samples)
    return _scaled(unit, ranges, pd.RangeIndex(samples, name="sample"))


def sobol(ranges: Ranges, samples: int, seed: int = 0) -> pd.DataFrame:
    """Choose the points that `sensitivity` needs, as a `design` for `sweep`.

    This is Saltelli's design. Each sample has two points of a Sobol sequence, A and B, and for each
    parameter a copy of A with that one value from B.

    Parameters
    ----------
    ranges : mapping
        For each parameter, its lowest and highest value. Give two or more.
    samples : int
        A power of 2. Doubling it keeps the earlier points.
    seed : int, default 0
        Chooses the points.

    Returns
    -------
    pandas.DataFrame
        `samples` × (parameters + 2) rows, indexed by `sample` and `point`.

    Examples
    --------
    >>> sobol({"sigma": (0, 1), "epsilon": (0.1, 0.3)}, samples=8).shape
    (32, 2)
    """
    from scipy.stats import qmc

    _check(ranges, samples, 2)
    if samples & (samples - 1):
        raise InputError(f"samples must be a power of 2, such as 256, not {samples}.")
    size = len(ranges)
    a, b = np.hsplit(qmc.Sobol(2 * size, rng=whole_number("seed", seed, 0)).random(samples), 2)
    unit = np.stack([a, b, *(np.where(swap, b, a) for swap in np.eye(size, dtype=bool))], axis=1)
    levels = [range(samples), ["A", "B", *ranges]]
    index = pd.MultiIndex.from_product(levels, names=["sample", "point"])
    return _scaled(unit.reshape(-1, size), ranges, index)


def _check(ranges: Ranges, samples: int, least: int) -> None:
    """Raise unless there are at least `least` ranges and samples, and not too many samples."""
    if not isinstance(ranges, Mapping) or len(ranges) < least:
        raise InputError(f"This design needs {least} or more ranges, such as sigma from 0 to 1.")
    if whole_number("samples", samples, least) > MOST_RUNS:
        raise InputError(f"samples must be at most {MOST_RUNS:,}, not {samples:,}.")


def _scaled(unit: Floats, ranges: Ranges, index: pd.Index) -> pd.DataFrame:
    """Stretch points of the unit cube to the ranges, with whole numbers for counts."""
    columns = {}
    for shares, (name, ends) in zip(unit.T, ranges.items(), strict=True):
        numbers = [as_number(end) for end in listed(ends)]
        low, high = numbers if len(numbers) == 2 else (None, None)
        if low is None or high is None or not -np.inf < low < high < np.inf:
            raise InputError(f"The range of {name} must be a low and a high number, not {ends!r}.")
        # A user's model may have its own argument of a shadowable name, so the sweep checks those.
        stock = PARAMETERS.get(name)
        stock = None if stock and stock.is_shadowable else stock
        low, high = checked(stock, low), checked(stock, high)
        if stock and stock.kind is int:
            columns[name] = (low + shares * (high - low + 1)).astype(int)
        else:
            columns[name] = low + shares * (high - low)
    return pd.DataFrame(columns, index)


def sensitivity(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Estimate how much of a measure's variance is due to each parameter (Sobol's indices).

    Parameters
    ----------
    table : pandas.DataFrame
        What `sweep` returned for a `sobol` design.
    measure : str
        A column of it. Each point counts with its mean over the runs.

    Returns
    -------
    pandas.DataFrame
        A row for each parameter of the design, and each setting of any other that was swept.
        `first` is the share of the variance that the parameter explains alone, and `total` the
        share with all its interactions. Each has a 95% bootstrap interval, from `_low` to `_high`.

    Examples
    --------
    Before any tick, the number of clusters depends on the confidence bound, and not on `rho`:

    >>> from nbcm_mesa import NeighborhoodDW, sweep
    >>> design = sobol({"epsilon": (0.01, 0.1), "rho": (0, 1)}, samples=8)
    >>> table = sweep(NeighborhoodDW, {"max_steps": 0}, runs=1, design=design, progress=False)
    >>> (sensitivity(table, "clusters")["total"] > 0).tolist()
    [True, False]
    """
    if not {"sample", "point"} <= set(table):
        raise InputError("sensitivity needs the table of a sweep with design=sobol(...).")
    check_columns(table, numeric=[measure])
    names = [name for name in table["point"].unique() if name not in ("A", "B")]
    others = [name for name in varied(table) if name not in ("sample", "point", *names)]
    results = []
    for labels, rows in groups(final_rows(table), others):
        means = rows.groupby(["point", "sample"])[measure].mean().unstack()
        values = means.reindex(["A", "B", *names]).to_numpy(float)
        if np.isnan(values).any():
            raise InputError(f"{measure} is missing at some points. Choose another measure.")
        results.append(pd.DataFrame({**labels, "parameter": names, **_indices(values)}))
    indices = pd.concat(results, ignore_index=True)
    # On this one table, which so stays a plain DataFrame.
    object.__setattr__(indices, "_repr_html_", lambda: _html(indices, measure))
    return indices


def _html(indices: pd.DataFrame, measure: str) -> str:
    """The indices as a notebook shows them."""
    from nbcm_mesa.sweeps.sensitivity_plots import indices_html  # Matplotlib takes long to import

    return indices_html(indices, measure)


def _indices(values: Floats) -> dict[str, Floats]:
    """The indices with their bootstrap intervals. SciPy's own intervals take no seed."""
    size, rng = values.shape[1], np.random.default_rng(0)
    at_once = max(_VALUES_AT_ONCE // values.size, 1)
    counts = [min(at_once, _RESAMPLES - done) for done in range(0, _RESAMPLES, at_once)]
    resampled = [_estimates(values[:, rng.integers(size, size=(count, size))]) for count in counts]
    found = _estimates(values[:, np.newaxis])[0]
    low, high = np.quantile(np.concatenate(resampled), [0.025, 0.975], axis=0)
    columns: dict[str, Floats] = {}
    for row, name in enumerate(("first", "total")):
        columns |= {name: found[row], f"{name}_low": low[row], f"{name}_high": high[row]}
    return columns


def _estimates(values: Floats) -> Floats:
    """Sobol's indices by [resample, order, parameter], of values by [point, resample, sample]."""
    from scipy.stats import sobol_indices

    _, resamples, size = values.shape
    outputs = {"f_A": values[0], "f_B": values[1], "f_AB": values[2:]}
    result = sobol_indices(func=outputs, n=size)
    return np.stack([x.reshape(resamples, -1) for x in (result.first_order, result.total_order)], 1)
