"""One tab's run, and the answers to its requests.

The browser asks for each frame, and only once it has the last one. So frames never pile up, no
thread runs in the background, and a pause is no more than not asking.
"""

import logging
import time
from collections.abc import Mapping, Sequence

from nbcm_mesa.dashboard import follow, transfers
from nbcm_mesa.dashboard.controls import LIVE, OWN
from nbcm_mesa.dashboard.frames import Camera
from nbcm_mesa.dashboard.recipe import Recipe
from nbcm_mesa.errors import InputError, RuleError, unknown
from nbcm_mesa.model import MODELS, NeighborhoodModel
from nbcm_mesa.parameters import PARAMETERS
from nbcm_mesa.runtime.world import advance_quietly, world_of

_ACTIONS = ("look", "advance", "set", "reset", "preset", "compare", "follow", "upload", "download")


class Session:
    """`cameras` has the chosen run and then, when comparing, its twin under the classic rule."""

    def __init__(self, recipe: Recipe, own_sliders: Sequence[str] = ()) -> None:
        self.own_sliders = own_sliders
        self.seconds_per_frame = 0.1
        self.own_names: dict[str, str] = {}
        self.cameras: list[Camera] = []
        self.followed: int | None = None
        self.recipe, self.starts = recipe, 0
        self.was_changed = False  # whether the run has had other settings than the recipe's
        self._start(recipe, is_comparing=False)

    @property
    def model(self) -> NeighborhoodModel:
        return self.cameras[0].model

    def answer(self, action: str, details: Mapping[str, object]) -> dict[str, object]:
        """Do what the browser asks, and give what it is to show then. Never raises."""
        reply: dict[str, object] = {}
        try:
            if action not in _ACTIONS:
                raise unknown("request", action, _ACTIONS)
            reply |= getattr(self, action)(**details) or {}
        except Exception as error:
            reply["error"] = _message(error)
        try:
            if action != "advance":
                reply["setup"] = self._setup()
            if not any(world_of(camera.model).clock.is_mid_tick for camera in self.cameras):
                reply["frame"] = self._frame()
        except Exception as error:
            reply.setdefault("error", _message(error))
        return reply

    # Requests

    def look(self) -> None:
        """Nothing changes."""

    def advance(self, ticks: int) -> None:
        """So many ticks, or as many as fit in a frame. Compared runs go in step."""
        models = [camera.model for camera in self.cameras]
        if any(world_of(model).clock.is_mid_tick for model in models):
            raise InputError("An error stopped this run in the middle of a tick. Press Reset.")
        deadline, stretch = time.monotonic() + self.seconds_per_frame, 1
        while ticks > 0 and any(model.running for model in models):
            started = time.monotonic()
            for model in models:
                advance_quietly(model, min(stretch, ticks))
            ticks -= stretch
            if (now := time.monotonic()) > deadline:
                break
            stretch *= 2 if now - started < self.seconds_per_frame / 8 else 1

    def set(self, name: str, value: object, for_all: bool = False) -> None:
        """Change a rule at once. Only `for_all` replaces values that differ between agents."""
        if name not in LIVE:
            raise unknown("setting", name, LIVE)
        parameter = PARAMETERS[name]
        value = parameter.check(value)
        models = [camera.model for camera in self.cameras[: 1 if name == "sigma" else 2]]
        if not for_all and any(getattr(getattr(model, name), "ndim", 0) for model in models):
            raise InputError(
                f"The agents differ in {parameter.symbol}. To give them all the same value, "
                "type it in the box."
            )
        for model in models:
            setattr(model, name, value)
            if model.steps == 0:
                model.datacollector.collect(model)
        self.recipe = self.recipe.changed({name: value})
        if self.model.steps > 0 and name != "max_steps":
            self.was_changed = True

    def reset(self, form: Mapping[str, str]) -> None:
        self._start(self.recipe.filled_in(form, self._form()))

    def preset(self, panel: str) -> None:
        self._start(self.recipe.with_preset(panel))

    def compare(self, form: Mapping[str, str] | None = None) -> None:
        """Reset, with a twin under the classic rule. Without a form, drop the twin."""
        if form:
            self._start(self.recipe.filled_in(form, self._form()), is_comparing=True)
        else:
            del self.cameras[1:]

    def follow(self, label: str | None = None, position: int | None = None) -> None:
        """Follow the agent with this label or at this position; with neither, nobody."""
        if label is not None:
            position = follow.find_agent(self.model, label)
        self.followed = None if position is None else position % self.model.n_agents

    def upload(
        self, names: Mapping[str, str], options: Mapping[str, str], contents: Sequence[bytes]
    ) -> dict[str, object]:
        files = {role: (names[role], data) for role, data in zip(names, contents, strict=True)}
        network, flags = transfers.read_upload(files, options)
        self._start(self.recipe.with_upload(network, flags))
        hint = " Its columns are in the menu of starting opinions." if network.node_data else ""
        return {"note": f"Loaded {network.describe()}.{hint}"}

    def download(self, name: str) -> dict[str, object]:
        return {"file": transfers.download(self.model, name)}

    def _start(self, recipe: Recipe, is_comparing: bool | None = None) -> None:
        """Build everything first, so that a failure leaves the current run as it is."""
        models = [recipe.build()]
        if is_comparing is None:
            is_comparing = len(self.cameras) > 1
        if is_comparing:
            classic = recipe.build()
            classic.sigma = 1.0  # not as an argument, which an agent's __init__ could override
            classic.datacollector.collect(classic)
            models.append(classic)
        if self.followed is not None and models[0].labels != self.model.labels:
            self.followed = 0
        self.recipe, self.cameras = recipe, [Camera(model) for model in models]
        self.was_changed = False
        self.starts += 1
        for name, title in (
            ("network", world_of(self.model).network.name),
            ("opinions", "As given"),
        ):
            if self._form()[name] == OWN:
                self.own_names[name] = title

    # Replies

    def _form(self) -> dict[str, str]:
        own = {name: str(self.recipe.arguments[name]) for name in self.own_sliders}
        return self.recipe.form(self.model) | own

    def _setup(self) -> dict[str, object]:
        """What no tick changes."""
        network, model_class = world_of(self.model).network, self.recipe.model_class
        command, caveats = self.recipe.command()
        if self.was_changed:
            caveats.append(
                "It does not repeat this run: you changed settings on the way, and it uses the "
                "latest ones from the start. After a reset, it does."
            )
        return {
            "start": self.starts,
            "form": self._form(),
            "own_model": "" if model_class in MODELS.values() else model_class.__name__,
            "own_names": self.own_names,
            "columns": [str(name) for name in network.node_data],
            "description": network.describe(),
            "agents": len(network.labels),
            "ties": len(network.edges),
            "labels": list(map(str, network.labels)) if self.cameras[0].draws_ties else [],
            "command": command,
            "caveats": caveats,
        }

    def _frame(self) -> dict[str, object]:
        followed = self.followed
        rules = {name: getattr(self.model, name) for name in LIVE}
        return {
            "runs": [camera.frame(followed) for camera in self.cameras],
            "rules": {
                name: [float(value.min()), float(value.max())] if hasattr(value, "ndim") else value
                for name, value in rules.items()
            },
            "followed": None if followed is None else follow.viewpoint(self.model, followed),
        }


def _message(error: Exception) -> str:
    if isinstance(error, InputError | RuleError):
        return str(error)
    logging.getLogger(__name__).error("The dashboard met an error.", exc_info=error)
    return f"{type(error).__name__}: {error}. The server's log shows where it happened."
