"""Many runs of one recipe or of two, to their ends.

Like a run, a batch moves only when the browser asks.
"""

import dataclasses
import time
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from nbcm_mesa.dashboard import limits
from nbcm_mesa.dashboard.controls import OUTCOMES, slider
from nbcm_mesa.dashboard.recipe import Recipe, as_text
from nbcm_mesa.dashboard.run import Run, advance_in_step
from nbcm_mesa.errors import InputError, counted, unknown
from nbcm_mesa.measures.catalog import measures_for
from nbcm_mesa.measures.contrasts import paired_estimates
from nbcm_mesa.mesa_adapter.view import ModelView
from nbcm_mesa.model import NeighborhoodModel
from nbcm_mesa.results import summary
from nbcm_mesa.state.buffers import Floats
from nbcm_mesa.state.space import Space


class RunOutcome(NamedTuple):
    """How one run of a batch ended: a point in the browser's chart."""

    tick: int
    has_settled: bool
    measures: dict[str, float]


class Batch:
    """Runs of a recipe with successive seeds and, if `swept` names a slider, over its values.

    With a `difference`, each is followed by the compared run of the same seed, and the two count
    as one point. One in the seed or in the swept setting is left out, as the batch varies those.
    """

    def __init__(self, recipe: Recipe, swept: str | None, difference: Mapping[str, str]) -> None:
        self._recipe, self._swept = recipe, swept
        self.difference = self._not_varied(difference)
        models = [x.build() for x in self._sides(recipe)]
        spaces = [ModelView(model).space for model in models]
        self._values = _slider_values(recipe, swept, spaces[0]) if swept else [0.0]
        known = measures_for(min(space.topics for space in spaces))
        self._outcomes = [name for name in OUTCOMES if name in known]
        self._size = len(self._values) * (limits.SWEPT_SEEDS if swept else limits.SEEDS)
        self._points: list[list[RunOutcome]] = []
        self._unpaired: list[RunOutcome] = []  # of the point that is under way
        self._seconds = 0.0
        self._run: Run | None = None
        network = f"{ModelView(models[0]).network.name}, {counted(models[0].n_agents, 'agent')}"
        self._about = f"{summary.describe_model(models[0])}, on {network}"
        self._names = _side_names(recipe, models[0], self.difference)
        self._across = recipe.settable[swept].label if swept else ""

    def _not_varied(self, texts: Mapping[str, str]) -> dict[str, str]:
        return {name: x for name, x in texts.items() if name not in ("seed", self._swept)}

    def is_of(self, recipe: Recipe, difference: Mapping[str, str]) -> bool:
        """Whether this recipe and difference are the batch's own, apart from what it varies."""
        own, other = (
            self._not_varied({name: as_text(name, x.value(name)) for name in x.settable})
            | {"class": x.model_class, "upload": x.upload}
            for x in (self._recipe, recipe)
        )
        return own == other and self.difference == self._not_varied(difference)

    def recipe(self, index: int) -> Recipe:
        """Make a point's first recipe. Values vary fastest, so a short batch covers the range."""
        seeds, value = divmod(index, len(self._values))
        texts = {self._swept: str(self._values[value])} if self._swept else {}
        return dataclasses.replace(self._recipe, seed=self._recipe.seed + seeds).edited(texts)

    def _sides(self, recipe: Recipe) -> list[Recipe]:
        return [recipe, recipe.compared(self.difference)] if self.difference else [recipe]

    def last_tick(self, index: int) -> int:
        return max(outcome.tick for outcome in self._points[index])

    def work(self, seconds: float) -> None:
        """Go on with the runs for about so many seconds, within the batch's limit of time."""
        while seconds > 0 and self._seconds < limits.BATCH_SECONDS and not self._is_done:
            started = time.monotonic()
            self._work_on_next_run(seconds)
            spent = time.monotonic() - started
            seconds, self._seconds = seconds - spent, self._seconds + spent

    @property
    def _is_done(self) -> bool:
        return len(self._points) == self._size

    def _work_on_next_run(self, seconds: float) -> None:
        """Advance the current run, and record its outcome if it ends."""
        if self._run is None:
            recipe = self._sides(self.recipe(len(self._points)))[len(self._unpaired)]
            # Recording takes most of a small run's time, but the user's own code may read it.
            self._run = Run(recipe if recipe.has_own_code else recipe.changed({"measures": "none"}))
        model = self._run.model
        advance_in_step([(self._run, model.max_steps)], seconds)
        if not model.running:
            costly = summary.costly_measures(model)
            measures = model.measure([name for name in self._outcomes if name not in costly])
            self._unpaired.append(RunOutcome(model.steps, model.converged, measures))
            self._run = None
        if len(self._unpaired) == len(self._names):
            self._points.append(self._unpaired)
            self._unpaired = []

    def report(self) -> dict[str, object]:
        """Describe the batch and its outcomes so far, for the browser."""
        sides = [self._measures(side) for side in range(len(self._names))]
        first, *second = ({name: x[name].to_numpy() for name in self._outcomes} for x in sides)
        estimates = self._estimates() if second else {}
        return {
            "about": self._about,
            "names": self._names,
            "swept": self._swept,
            "across": self._across,
            "range": [self._values[0], self._values[-1]],
            "size": self._size,
            "is_spent": not self._is_done and self._seconds >= limits.BATCH_SECONDS,
            "seeds": list(map(str, self._seeds)),
            "values": self._settings,
            "unsettled": [
                sum(not point[side].has_settled for point in self._points)
                for side in range(len(sides))
            ],
            "measures": first,
            "second": second[0] if second else None,
            "estimates": {
                part: {name: table[name].to_numpy(float) for name in self._outcomes}
                for part, table in estimates.items()
            },
        }

    @property
    def _seeds(self) -> list[int]:
        return [self._recipe.seed + x // len(self._values) for x in range(len(self._points))]

    @property
    def _settings(self) -> Floats:
        """The swept slider's value at each point."""
        return np.resize(np.array(self._values, float), len(self._points))

    def _measures(self, side: int) -> pd.DataFrame:
        rows = [point[side].measures for point in self._points]
        return pd.DataFrame(rows, columns=self._outcomes, dtype=float)

    def _estimates(self) -> dict[str, pd.DataFrame]:
        """The first runs minus the second, as `contrast` gives it, for all measures at once."""
        return paired_estimates((self._measures(0) - self._measures(1)).groupby(self._settings))

    def runs(self) -> pd.DataFrame:
        """A row for each run that has ended."""
        rows = [
            {
                **({"setting": name} if self.difference else {}),
                **({self._swept: value} if self._swept else {}),
                **{"seed": seed, "steps": run.tick, "converged": run.has_settled},
                **run.measures,
            }
            for seed, value, point in zip(self._seeds, self._settings, self._points, strict=True)
            for name, run in zip(self._names, point, strict=True)
        ]
        return pd.DataFrame(rows)

    def differences(self) -> pd.DataFrame:
        """A row for each measure and each value of the slider, with the paired difference."""
        if not (self.difference and self._points):
            raise InputError("No pair of runs has ended. Press Compare, and run the batch again.")
        estimates, parts = self._estimates(), []
        for name in self._outcomes:
            part = pd.DataFrame({key: table[name] for key, table in estimates.items()})
            part = part.reset_index(drop=not self._swept, names=self._swept)
            part.insert(0, "measure", name)
            parts.append(part.assign(of=" minus ".join(self._names)))
        return pd.concat(parts, ignore_index=True)


def _side_names(
    recipe: Recipe, model: NeighborhoodModel, difference: Mapping[str, str]
) -> list[str]:
    """Name the compared runs by their setting, as "σ = 0" and "σ = 1". A single run has no name."""
    for name, other in difference.items():
        own = recipe.form(model).get(name, as_text(name, recipe.value(name)))
        parameter = recipe.settable.get(name)
        symbol = (parameter.symbol or parameter.label) if parameter else name
        return [f"{symbol} = {text.removesuffix('.0') or 'none'}" for text in (own, other)]
    return [""]


def _slider_values(recipe: Recipe, name: str, space: Space) -> list[float]:
    """Pick evenly spread values from one end of a slider to the other, on its steps."""
    ends = {key: found for key, p in recipe.settable.items() if (found := slider(p, space))}
    if name not in ends:
        raise unknown("slider", name, ends)
    low, high, step = ends[name]
    steps = np.unique(np.linspace(0, (high - low) / step, limits.SWEPT_VALUES).round())
    return [min(float(f"{low + step * count:.12g}"), high) for count in steps.tolist()]
