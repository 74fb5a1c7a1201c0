"""One tab's runs, and the answers to its requests.

The browser asks for each frame, and only once it has the last one. So frames never pile up, no
thread runs in the background, and a pause or a closed tab is no more than not asking.
"""

import contextlib
import gc
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from nbcm_mesa import catalog
from nbcm_mesa.dashboard import downloads, follow, links, presets, repeating
from nbcm_mesa.dashboard.batch import Batch
from nbcm_mesa.dashboard.controls import (
    CHARTS,
    MIXED_CHARTS,
    OWN,
    TOPIC_CHARTS,
    control,
    typed_value,
)
from nbcm_mesa.dashboard.frames import FrameBuilder
from nbcm_mesa.dashboard.recipe import Recipe
from nbcm_mesa.dashboard.run import Run, advance_in_step
from nbcm_mesa.dashboard.upload import Upload
from nbcm_mesa.dashboard.wording import opening, refusal, with_boxes
from nbcm_mesa.errors import InputError, unknown
from nbcm_mesa.mesa_adapter.view import ModelView
from nbcm_mesa.model import NeighborhoodModel
from nbcm_mesa.parameters import Parameter, as_number
from nbcm_mesa.state.space import Space

Reply = dict[str, object]
Texts = Mapping[str, str]
_TICKS, _BATCHES = ("advance", "catch_up"), ("start_batch", "work", "download_table")
_ACTIONS = (
    *("look", "set", "go_back", "reset", "preset", "tour", "skip_tour", "compare", "follow"),
    *("open_link", "open_point", "upload", "download", *_TICKS, *_BATCHES),
)


@contextlib.contextmanager
def _opening_a_link(remedy: str = "") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"The link was not opened. {with_boxes(str(error))}{remedy}") from None


class Session:
    """The state of one tab. Each name in `_ACTIONS` is a method that the browser can call.

    `runs` has the chosen run and, when comparing, a second one that differs in one setting.
    """

    def __init__(self, recipe: Recipe) -> None:
        self.seconds_per_frame = 0.1
        self.runs: list[Run] = []
        self._builders: list[FrameBuilder] = []
        self._difference: dict[str, str] = {}
        self._followed: int | None = None
        self._batch: Batch | None = None
        self._lesson: tuple[str, Texts] = "", {}  # a preset's sentence, and what it is true of
        self._waiting: links.Link | None = None  # for its upload, until another run is started
        self._before_tour: tuple[list[Run], dict[str, str], int | None] | None = None
        self._own_names: dict[str, str] = {}
        self._starts = 0
        self._start(Run(recipe))
        self._origin = recipe, self._own_names  # so that a link gives the same run in every tab

    @property
    def model(self) -> NeighborhoodModel:
        return self.runs[0].model

    @property
    def recipe(self) -> Recipe:
        return self.runs[0].so_far

    @property
    def _space(self) -> Space:
        return ModelView(self.model).space

    def answer(self, action: str, details: Mapping[str, object]) -> Reply:
        """Do what the browser asks, and give what it is to show then. Never raises."""
        reply: Reply = {}
        try:
            if action not in _ACTIONS:
                raise unknown("request", action, _ACTIONS)
            reply |= getattr(self, action)(**details) or {}
        except Exception as error:
            reply["error"] = refusal(error)
        try:
            if action not in _TICKS + _BATCHES:
                reply["setup"] = self._setup()
            if self._batch and action not in _TICKS:
                reply["is_batch_of_run"] = self._batch.is_of(self.recipe.latest(), self._difference)
            if action not in _BATCHES and not any(run.is_broken for run in self.runs):
                reply["frame"] = self._frame()
        except Exception as error:
            reply.setdefault("error", refusal(error))
        return reply

    def close(self) -> None:
        """Free the tab's models."""
        self.runs, self._builders, self._batch, self._before_tour = [], [], None, None
        gc.collect()  # a model and its parts refer to each other

    # Running and steering

    def look(self) -> None:
        """Change nothing, so that the reply just shows the present state."""

    def advance(self, ticks: int) -> None:
        """Run so many ticks, or as many as fit in a frame. Compared runs go in step."""
        for run in self.runs:
            run.goal = 0
        advance_in_step(
            [(run, run.model.steps + ticks) for run in self.runs], self.seconds_per_frame
        )

    def catch_up(self) -> None:
        """Run for one frame toward the tick of a link, of a batch's run, or of going back."""
        advance_in_step([(run, run.goal) for run in self.runs], self.seconds_per_frame)

    def set(self, name: str, value: object, for_all: bool = False) -> None:
        """Change a rule at once. Only `for_all` replaces values that differ between agents."""
        if name not in (rules := self.recipe.rules):
            raise unknown("setting", name, rules)
        if name not in self._offered():
            raise InputError(f"{rules[name].label} has no effect on this run.")
        value = typed_value(rules[name].within(self._space.diameter), str(value))
        runs = self.runs[:1] if name in self._difference else self.runs
        runs = [run for run in runs if name in run.recipe.rules]
        if not for_all and any(getattr(getattr(run.model, name), "ndim", 0) for run in runs):
            raise InputError(
                f"The agents differ in {rules[name].symbol}. To give them all the same value, "
                "type it in the box."
            )
        if self.recipe.has_own_code or any(run.model.steps for run in self.runs):
            for run in runs:
                run.set(name, value)
        else:  # nothing has happened yet, so this is another start, which a command can repeat
            self._show(*self._pair(Run(self.recipe.changed({name: value})), self._difference))

    def go_back(self, tick: object) -> None:
        """Start again toward an earlier tick, and undo the rule changes from that tick on."""
        goal, last = as_number(tick), max(run.model.steps for run in self.runs)
        if goal is None or not 0 <= goal <= last or goal % 1:
            raise InputError(f"The tick must be a whole number from 0 to {last:,}, not {tick!r}.")
        runs = []
        for run in self.runs:
            kept = [change for change in run.recipe.changes if change.tick < max(goal, 1)]
            runs.append(Run(run.recipe.steered(*kept), int(goal)))
        self._show(*runs)

    def follow(self, label: str | None = None, position: int | None = None) -> None:
        """Follow the agent with this name or at this position. With neither, stop following."""
        if label is not None:
            position = follow.find_agent(self.model, label)
        self._followed = None if position is None else position % self.model.n_agents

    # Other starts

    def reset(self, form: Texts) -> None:
        """Start a new run from the form."""
        self._start(Run(self._filled_in(form)))

    def preset(self, name: str, seed: str | None = None) -> None:
        """Start a new run from a preset. `seed` is one that was typed and not yet applied."""
        preset = presets.named(name)
        recipe = preset.applied_to(self.recipe)
        difference = None if preset.seed is None else preset.difference or {}
        self._start(Run(recipe.edited({} if seed is None else {"seed": seed})), difference)
        if self.recipe.has_own_code:
            return
        self._lesson = preset.sentence, recipe.texts()
        if preset.seed is not None:
            self._followed = preset.followed

    def tour(self, name: str, begins: bool) -> None:
        """Show a step of the tour. If the tour `begins` with it, keep the runs for `skip_tour`."""
        if begins:
            self._before_tour = self.runs, self._difference, self._followed
        self.preset(name)

    def skip_tour(self) -> None:
        """Show the runs from before the tour again."""
        if self._before_tour:
            self._show(*self._before_tour[0])
            _, self._difference, self._followed = self._before_tour
            self._before_tour, self._starts = None, self._starts + 1

    def compare(self, form: Texts | None = None, name: str = "sigma", value: str = "1") -> None:
        """Reset, beside a second run that differs in one setting. Without a form, drop that run."""
        if form:
            self._start(Run(self._filled_in(form)), {name: str(value)})
        else:
            del self.runs[1:], self._builders[1:]
            self._difference = {}

    def open_link(self, link: str) -> Reply:
        """Open a link's runs. If they need an upload, open their settings and wait for it."""
        with _opening_a_link():
            whole = links.read(link)
            self._open(whole.without_upload() if whole.upload else whole, self._origin[0])
        self._own_names = self._origin[1]
        if late := [change.tick for run in self.runs for change in run.left_out]:
            return {"note": f"The run ends before the link’s change after tick {min(late):,}."}
        if not whole.upload:
            return {}
        self._waiting = whole
        note = (
            f"The link’s run was on {whole.upload!r}, which a link cannot hold. Upload it to go "
            "on, with the same node table and options."
        )
        return {"note": note}

    def upload(
        self, names: Texts, options: Texts, contents: Sequence[bytes], seed: str | None = None
    ) -> Reply:
        """Start a run on uploaded files, or go on with the link that was waiting for them."""
        files = {role: (names[role], data) for role, data in zip(names, contents, strict=True)}
        recipe = self.recipe.latest().edited({} if seed is None else {"seed": seed})
        recipe = recipe.with_upload(upload := Upload(files, options))
        if self._waiting and self._waiting.upload == upload.names["network"]:
            with _opening_a_link(" To take the files without the link, press Reset first."):
                self._open(self._waiting, recipe)
        else:
            self._start(Run(recipe))
        network = ModelView(self.model).network
        hint = " Its columns are in the menu of starting opinions." if network.node_data else ""
        return {"note": with_boxes(f"Loaded {network.describe()}.{hint}")}

    def download(self, name: str) -> Reply:
        return {"file": downloads.download(self.runs[0], name)}

    # Many runs

    def start_batch(self, form: Texts, swept: str | None = None) -> Reply:
        """Begin many runs of the form's settings and any compared ones, perhaps over a slider."""
        self._batch = Batch(self._filled_in(form), swept, self._difference)
        return {"batch": self._batch.report()}

    def work(self) -> Reply:
        """Go on with the batch for one frame."""
        batch = self._started_batch()
        batch.work(self.seconds_per_frame)
        return {"batch": batch.report()}

    def open_point(self, index: int) -> None:
        """Show one run of the batch, or one pair, at its end."""
        batch = self._started_batch()
        self._start(Run(batch.recipe(index), batch.last_tick(index)), batch.difference or None)

    def download_table(self, name: str) -> Reply:
        return {"file": downloads.table(self._started_batch(), name)}

    def _started_batch(self) -> Batch:
        if self._batch is None:
            raise InputError("No batch of runs has been started.")
        return self._batch

    # What the requests share

    def _filled_in(self, form: Texts) -> Recipe:
        return self.recipe.latest().filled_in(form, self.recipe.form(self.model))

    def _start(self, run: Run, difference: Texts | None = None) -> None:
        """Show a new run. All is built first, so a failure leaves the current run as it is."""
        if difference is None:  # the comparison goes on, if the new model has that setting
            known = {"model", "seed", *run.recipe.settable}
            difference = {name: x for name, x in self._difference.items() if name in known}
        self._show(*self._pair(run, difference))
        self._difference, self._starts = dict(difference), self._starts + 1

    def _open(self, link: links.Link, recipe: Recipe) -> None:
        """Build and show a link's runs, from the recipe's class and data."""
        first, second, recipe = link.first, link.second, recipe.cleared().edited(link.first.texts)
        runs = [first.build_run(recipe)]
        if second and len(second.texts) != 1:
            raise InputError("Its second run must differ in one setting.")
        if second:
            runs.append(second.build_run(recipe.differing(second.texts)))
        self._show(*runs)
        self._difference, self._starts = second.texts if second else {}, self._starts + 1

    def _pair(self, run: Run, difference: Texts) -> list[Run]:
        """Return the run and, if there is a difference, the second run to compare it with."""
        return [run, Run(run.recipe.compared(difference), run.goal)] if difference else [run]

    def _show(self, *runs: Run) -> None:
        """Make these the tab's runs."""
        if self._followed is not None and runs[0].model.labels != self.model.labels:
            self._followed = 0
        self.runs, self._builders = list(runs), [FrameBuilder(run.model) for run in runs]
        self._waiting = None
        form = self.recipe.form(self.model)
        titles = {"network": ModelView(self.model).network.name, "opinions": "As given"}
        own = {name: title for name, title in titles.items() if form[name] == OWN}
        self._own_names = self._own_names | own

    # Replies

    def _setup(self) -> Reply:
        """Describe the controls and the networks, which need no update at each tick."""
        recipe, (sentence, true_of) = self.recipe, self._lesson
        return {
            "start": self._starts,
            "form": recipe.form(self.model),
            "settings": {name: control(x, self._space) for name, x in self._offered().items()},
            "own_settings": list(recipe.own_settings),
            "has_own_class": recipe.has_own_class,
            "has_own_code": recipe.has_own_code,
            "own_names": self._own_names,
            "columns": [str(name) for name in ModelView(self.model).network.node_data],
            "networks": [builder.network() for builder in self._builders],
            "difference": self._difference,
            "opening": opening(self.model, self._offered()),
            "lesson": sentence if recipe.texts() == true_of and not recipe.changes else "",
            "repeating": repeating.instructions(self.runs[0]),
        }

    def _offered(self) -> dict[str, Parameter]:
        """Select the settings that get a control: those that could change one of the runs."""
        recipe = self.recipe
        unused = set.intersection(
            *(set(ModelView(run.model).unused_arguments()) for run in self.runs)
        )
        if "rewire_probability" in recipe.own_settings and self.model.rewiring == "none":
            unused.add("rewiring")  # its "None: ties stay" would be untrue
        unused |= {*catalog.record_of(recipe.model_class).fixed}
        unused -= {"metric"}  # it is chosen with the topics, and the page hides it until then
        if any(np.any(run.model.sigma != 1) for run in self.runs):
            unused -= {"weight"}  # it counts once the agents differ in it
        return {
            name: parameter for name, parameter in recipe.settable.items() if name not in unused
        }

    def _frame(self) -> Reply:
        """Describe the runs now, with the rules' values, the followed agent and the link."""
        followed, model, frames = self._followed, self.model, []
        charts = list(MIXED_CHARTS if ModelView(model).network.is_mixed else CHARTS)
        if ModelView(model).network.is_mixed and self._space.topics > 1:
            charts[-1:] = TOPIC_CHARTS
        reach = max(builder.reach() for builder in self._builders)
        for run, builder in zip(self.runs, self._builders, strict=True):
            has_followed = followed is not None and run.model.labels == model.labels
            frame = builder.frame(followed if has_followed else None, charts, reach)
            changes = list(map(list, ModelView(run.model).marks()))
            frames.append(frame | {"is_behind": run.is_behind, "changes": changes})
        rules = {name: getattr(model, name) for name in self.recipe.rules}
        return {
            "runs": frames,
            "rules": {
                name: [float(value.min()), float(value.max())] if hasattr(value, "ndim") else value
                for name, value in rules.items()
            },
            "compared_until": self._compared_until(),
            "followed": None if followed is None else follow.viewpoint(model, followed),
            "link": links.write(self.runs, self._difference),
        }

    def _compared_until(self) -> Reply | None:
        """If the setting that differs has changed: its first value, and until when that held."""
        for tick, name, _ in self.recipe.steering:
            if name in self._difference:
                return {"tick": tick, "value": ModelView(self.model).first_settings().get(name)}
        return None
