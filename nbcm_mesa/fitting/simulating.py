"""The simulations of a fit, as work for the workers and the store that sweeps use too."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress, cycle, islice, product

import numpy as np
from numpy.typing import NDArray

from nbcm_mesa.errors import InputError
from nbcm_mesa.fitting.arguments import TICKS, Arguments, Range, Values, other_space
from nbcm_mesa.fitting.latent_opinions import LatentOpinions
from nbcm_mesa.fitting.nuisance import PREFIX, Nuisance, draw_nuisance
from nbcm_mesa.fitting.periods import Period, side_by_side
from nbcm_mesa.fitting.summaries import Pairs, Summaries, Transition, pooled, renumbered, summarize
from nbcm_mesa.mesa_adapter.internals import dispose
from nbcm_mesa.mesa_adapter.view import ModelView
from nbcm_mesa.model import NeighborhoodModel
from nbcm_mesa.network import Floats, Network
from nbcm_mesa.parallel.job import Job
from nbcm_mesa.parallel.workload import Workload
from nbcm_mesa.storage.fingerprint import fingerprint
from nbcm_mesa.storage.sweep_record import Identity

Ends = Iterator[tuple[Floats, Pairs]]  # of each period: the answers before rounding, and the ties
Parts = dict[str, tuple[str, object]]  # of a study's identity: a label and the content, by name

VERSION_KEY, VERSION = "the fit's version", 2  # of the folder. Version 1 has no such key
EARLIER = "Before the last wave: "  # in front of the summaries that leave the held-out wave out
# A simulation's role goes by its number, so that a larger fit can go on from a smaller one.
_ROLES = (*["train"] * 5, *["calibrate"] * 2, "test", "calibrate classic", "test classic")


def roles(count: int, arguments: Arguments) -> NDArray[np.str_]:
    """The role of each of so many simulations. The "classic" ones have σ = 1."""
    return np.array(list(islice(cycle(_role_cycle(arguments)), count)))


def _role_cycle(arguments: Arguments) -> Sequence[str]:
    """The repeating pattern of roles, without the classic ones if they would be of no use."""
    return [role for role in _ROLES if arguments.has_classic_rival or "classic" not in role]


def observed_summaries(periods: Sequence[Period]) -> Summaries:
    """The summary statistics of the data, pooled over these periods."""
    return summarize(pooled([period.observed() for period in periods]))


class Start:
    """A period, and the way in which its simulations draw their first opinions."""

    def __init__(self, period: Period, arguments: Arguments, seed: int) -> None:
        self.period, self._latent = period, None
        if (error := arguments.nuisance.get("answer_error")) is not None:
            least, most = error[:2] if isinstance(error, Range) else (error, error)
            self._latent = LatentOpinions(period, least, most, np.random.default_rng(seed))

    def opinions(self, error: float, rng: np.random.Generator) -> Floats:
        """Draw opinions that could lie behind the first answers, if those have such errors."""
        return self._latent.draw(error, rng) if self._latent else self.period.start(rng)


class PanelJob(Job, ABC):
    """A job whose runs simulate each period from its observed start, with one set of values.

    It runs the given `draws` of values. Without any, each run draws its own from the ranges.
    """

    def __init__(
        self, arguments: Arguments, starts: Sequence[Start], seed: int, draws: Sequence[Values] = ()
    ) -> None:
        super().__init__(
            arguments.model_class, [arguments.fixed], seed, series=False, label_columns=[]
        )
        self.arguments, self.periods = arguments, [start.period for start in starts]
        self.starts, self._draws, self._roles = starts, draws, _role_cycle(arguments)

    @abstractmethod
    def row(self, ends: Ends, nuisance: Nuisance, rng: np.random.Generator) -> Mapping[str, object]:
        """The run's results, from each period's end."""

    def values(self, run: int, rng: np.random.Generator) -> Values:
        """This run's value for each fitted parameter and nuisance process."""
        if self._draws:
            return self._draws[run]
        values = {name: span.draw(rng) for name, span in sorted(self.arguments.ranges.items())}
        if spans := self.arguments.nuisance_ranges:
            values |= draw_nuisance(spans, rng)
        return values | ({"sigma": 1.0} if "classic" in self._roles[run % len(self._roles)] else {})

    def model_seed(self, run_seed: int, period: int, rng: np.random.Generator) -> int:
        """A seed for one period's model. The run's own would repeat the draws of its values."""
        return int(rng.integers(2**48))

    def build(self, cell: int, seed: int) -> NeighborhoodModel:
        rng, period = np.random.default_rng(seed), self.periods[0]
        values = self.values(0, rng)
        return self._model(period.network, period.start(rng), values, seed)

    def _model(
        self, network: Network, opinions: Floats | str, values: Values, seed: int
    ) -> NeighborhoodModel:
        """Build a model at a period's first wave, set to stop at its second."""
        own = {name: value for name, value in values.items() if not name.startswith(PREFIX)}
        given = self.arguments.fixed | own
        ticks = given.pop("ticks")
        model = self._build_with(given | {"network": network, "opinions": opinions}, seed)
        model.max_steps, model.patience = TICKS.check(ticks), 0
        return model

    def check_ranges(self) -> None:
        """Raise now if the model refuses the ends of the ranges, or ignores the waves."""
        ranges, rng = self.arguments.ranges.items(), np.random.default_rng(0)
        lows, highs = ({name: span[end] for name, span in ranges} for end in (0, 1))
        for period, values in product(self.periods, (lows, highs)):
            try:
                view = ModelView(self._model(period.network, period.start(rng), values, 0))
            except InputError:  # a subclass may have set a space that has no room for the answers
                self._check_space(ModelView(self._model(period.network, "uniform", values, 0)))
                raise
            self._check_space(view)
            is_as_given = np.array_equal(view.oriented(view.network.edges), period.ties_before)
            if not is_as_given or isinstance(view.arguments["opinions"], str):
                raise InputError(
                    f"{self.model_class.__name__} does not start from the wave that it is given. "
                    "Pass network and opinions on to super().__init__, and leave direction to fit."
                )

    def _check_space(self, view: ModelView) -> None:
        if not view.space.is_unit_line:
            raise other_space(self.model_class)

    def identifying_parts(self) -> Parts:
        """What a stored folder must share with this fit. Changing it would orphan old folders."""
        arguments, periods = self.arguments, self.periods
        observed = {name: f"{x:.6f}" for name, x in self.observed().items()}
        data = [
            (p.before, p.answered, p.ties_before, p.unreported, len(p.last_ties)) for p in periods
        ]
        columns = [(dict(p.network.node_data), dict(p.network.edge_data)) for p in periods]
        parts: Parts = {"the panel": ("as read", (data, columns, observed))}
        parts["levels"], parts[VERSION_KEY] = (str(periods[0].levels), None), (str(VERSION), None)
        parts |= {
            name: (f"{r.low} to {r.high}", r.is_whole) for name, r in arguments.unknowns.items()
        }
        for name, value in (arguments.fixed | arguments.fixed_nuisance).items():
            parts[name] = str(value) if isinstance(value, str | int | float) else "as given", value
        return parts

    def summarize(self, transitions: Sequence[Transition]) -> Summaries:
        """The summaries of these transitions together."""
        return summarize(pooled(transitions))

    def observed(self) -> Summaries:
        """The summaries of the data in this job's periods."""
        return self.summarize([period.observed() for period in self.periods])

    def measures_in_row(self, cell: int) -> set[str]:
        return set()

    def is_from_reporter(self, column: str) -> bool:
        return False

    def _run_once(self, run: int, cell: int) -> dict[str, list[object]]:
        rng = np.random.default_rng(seed := self.run_seed(run))
        values = self.values(run, rng)
        nuisance = Nuisance.among(self.arguments.fixed_nuisance | values)

        def ends() -> Ends:
            for number, start in enumerate(self.starts):
                period, opinions = start.period, start.opinions(nuisance.answer_error, rng)
                network = period.network_with(
                    nuisance.half_turnover(period, period.ties_before, rng)
                )
                model = self._model(network, opinions, values, self.model_seed(seed, number, rng))
                model.run_model()
                ties = nuisance.half_turnover(period, ModelView(model).ties.astype(np.int64), rng)
                yield nuisance.answered(model.opinions, rng), ties
                dispose(model)

        row = {"cell": cell, "run": run, "seed": seed, **values, **self.row(ends(), nuisance, rng)}
        return {name: [value] for name, value in row.items()}


class SummaryJob(PanelJob):
    """Records the summaries that each run's values lead to.

    If `earlier` marks some of the periods, their summaries are recorded too, under `EARLIER`.
    """

    earlier: Sequence[bool] = ()

    def row(self, ends: Ends, nuisance: Nuisance, rng: np.random.Generator) -> Mapping[str, object]:
        transitions = [
            period.simulated(answers, nuisance.grown(period, ties, rng), rng)
            for period, (answers, ties) in zip(self.periods, ends, strict=True)
        ]
        row = self.summarize(transitions)
        if earlier := list(compress(transitions, self.earlier)):
            row |= {EARLIER + name: value for name, value in self.summarize(earlier).items()}
        return row


class ForecastJob(PanelJob):
    """Simulates the next wave. Its number of ties is not matched to the data."""

    def __init__(
        self, arguments: Arguments, starts: Sequence[Start], seed: int, draws: Sequence[Values]
    ) -> None:
        super().__init__(arguments, starts, seed, draws)
        self.whole = side_by_side(self.periods)

    def row(self, ends: Ends, nuisance: Nuisance, rng: np.random.Generator) -> Mapping[str, object]:
        answers, ties = zip(*ends, strict=True)
        return {
            "next answers": self.whole.answers(np.concatenate(answers)),
            "next ties": self.whole.seen(renumbered(ties, [len(x) for x in answers])),
        }


class Simulations(Workload):
    """So many runs of a job, as a study of one cell."""

    job: PanelJob

    def __init__(self, job: PanelJob, runs: int) -> None:
        super().__init__()
        self.job, self.runs, self.total = job, runs, runs
        self.cells, self.keys, self.typical_cells = [{}], ["{}"], [0]
        values = {
            name: {json.dumps(label): fingerprint(content, self.own_modules)}
            for name, (label, content) in job.identifying_parts().items()
        }
        model = job.model_class.__name__, fingerprint(job.model_class, self.own_modules)
        self.identities = [Identity(model, job.seed, False, values)]
        job.check_cell(0)
