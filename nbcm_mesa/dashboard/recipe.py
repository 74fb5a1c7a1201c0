"""What a run is built from, and how the page's forms change that."""

import dataclasses
import os
from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from nbcm_mesa.catalog import name_of
from nbcm_mesa.dashboard import limits
from nbcm_mesa.dashboard.controls import CONVERSIONS, OWN, PRESETS, READING
from nbcm_mesa.errors import unknown
from nbcm_mesa.inputs.distributions import DISTRIBUTIONS
from nbcm_mesa.inputs.generators import GENERATORS, REAL_NETWORKS
from nbcm_mesa.inputs.names import head
from nbcm_mesa.inputs.networks import is_generated
from nbcm_mesa.inputs.seeds import choose_seed
from nbcm_mesa.model import MODELS, NeighborhoodModel
from nbcm_mesa.network import Network
from nbcm_mesa.parameters import DEFAULT_AGENTS, GROUPS, PARAMETERS, as_number, listed
from nbcm_mesa.runtime.signature import stock_parameters
from nbcm_mesa.runtime.world import world_of
from nbcm_mesa.storage.run_record import command_line

_OF_THE_NETWORK = ("network", "n_agents", "nodes", *READING)
_OF_THE_OPINIONS = ("opinions", *CONVERSIONS)
_KEPT_BY_PRESETS = [p.name for key in ("Recording", "Speed", "Python only") for p in GROUPS[key]]


@dataclass(frozen=True)
class Recipe:
    """Each change gives a new recipe, so one that fails to build leaves the old one as it was.

    `own` has the arguments behind the menus' `OWN` entries, and `upload` the flags that name an
    uploaded network's files.
    """

    model_class: type[NeighborhoodModel]
    arguments: Mapping[str, Any]
    seed: int
    own: Mapping[str, object] = field(default_factory=dict)
    upload: Mapping[str, str] = field(default_factory=dict)

    def build(self) -> NeighborhoodModel:
        if is_generated(network := self.arguments.get("network", PARAMETERS["network"].default)):
            agents = PARAMETERS["n_agents"].check(self.arguments.get("n_agents"))
            limits.check_generated(network, agents or DEFAULT_AGENTS)
        model = self.model_class(**self.arguments, rng=self.seed)
        limits.check_size(
            world_of(model).network.name, model.n_agents, len(world_of(model).network.edges)
        )
        return model

    def changed(self, changes: Mapping[str, object], without: Container[str] = ()) -> Self:
        """A subclass's own argument stays, although one of ours may share its name."""
        gone = {name for name in stock_parameters(self.model_class) if name in without}
        kept = {name: value for name, value in self.arguments.items() if name not in gone}
        return dataclasses.replace(self, arguments=kept | dict(changes))

    def form(self, model: NeighborhoodModel) -> dict[str, str]:
        """The texts in the controls that need a reset. The model knows a subclass's defaults."""
        used = world_of(model).arguments
        scale = "" if used["opinion_range"] is None else used["opinion_range"]
        return {
            "model": name_of(type(model)),
            "network": used["network"] if _is_named(used["network"]) else OWN,
            "n_agents": str(model.n_agents),
            "opinions": used["opinions"] if isinstance(used["opinions"], str) else OWN,
            "opinion_range": " ".join(map(str, listed(scale))),
            "opinion_map": _text(used["opinion_map"]),
            "seed": str(self.seed),
        }

    def filled_in(self, form: Mapping[str, str], before: Mapping[str, str]) -> Self:
        """With what the visitor changed in the form. No text there is ever taken for a path."""
        edited = {name for name in before if form[name] != before[name]}
        recipe = dataclasses.replace(self, seed=choose_seed(form["seed"], None))
        if "model" in edited:
            recipe = recipe._with_model(form["model"])
        if "network" in edited:
            if form["network"] != OWN and not _is_named(form["network"]):
                raise unknown("network", form["network"], [*GENERATORS, *REAL_NETWORKS])
            recipe = recipe._with_choice(form["network"], _OF_THE_NETWORK)
        if edited & {"network", "n_agents"} and is_generated(form["network"]):
            recipe = recipe.changed({"n_agents": form["n_agents"]})
        if "opinions" in edited:
            recipe = recipe._with_choice(form["opinions"], _OF_THE_OPINIONS)
        if edited & {*_OF_THE_OPINIONS} and head(form["opinions"]) == "column":
            recipe = recipe.changed({name: form[name].strip() or None for name in CONVERSIONS})
        for name in edited - stock_parameters(self.model_class).keys() - {"model"}:  # own sliders
            number = as_number(form[name]) or 0.0
            is_whole = isinstance(self.arguments[name], int) and number.is_integer()
            recipe = recipe.changed({name: int(number) if is_whole else number})
        return recipe

    def with_preset(self, panel: str) -> Self:
        """The seed stays, since the paper's four panels share their start."""
        replaced = PARAMETERS.keys() - _KEPT_BY_PRESETS
        return self._with_model("ndw").changed(PRESETS[panel], without=replaced)

    def with_upload(self, network: Network, flags: Mapping[str, str]) -> Self:
        """Opinions that belonged to the former network give way to the default ones."""
        data: dict[str, object] = {"network": network, "edge_weight": flags.get("edge_weight")}
        if "drop_missing" in flags:  # it waits for a column of opinions to be chosen
            data["drop_missing"] = True
        is_drawn = head(str(self.arguments.get("opinions"))) in DISTRIBUTIONS
        recipe = self.changed(data, _OF_THE_NETWORK + (() if is_drawn else _OF_THE_OPINIONS))
        own = {name: value for name, value in self.own.items() if name not in _OF_THE_NETWORK}
        return dataclasses.replace(recipe, own=own | data, upload=flags)

    def _with_model(self, name: str) -> Self:
        if self.model_class is MODELS[name] or self.model_class not in MODELS.values():
            return self
        return dataclasses.replace(self.changed({}, ["include_self"]), model_class=MODELS[name])

    def _with_choice(self, choice: str, names: tuple[str, ...]) -> Self:
        stock = stock_parameters(self.model_class)
        own = {name: self.own[name] for name in names if name in self.own and name in stock}
        return self.changed(own if choice == OWN else {names[0]: choice}, without=names)

    def command(self) -> tuple[str, list[str]]:
        """The `nbcm run` command, and what to know before trusting it to repeat the run."""
        arguments = {name: value for name, value in self.arguments.items() if value is not None}
        caveats, ours = [], set(stock_parameters(self.model_class))
        if self.upload and self.arguments.get("network") is self.own["network"]:
            arguments |= self.upload
            ours |= set(self.upload)
            caveats.append("Run it in the folder that holds the files that you uploaded.")
        plain = {name: x for name, x in arguments.items() if name in ours and _is_plain(name, x)}
        left_out = [name for name in arguments if name not in plain and "reporters" not in name]
        left_out += [] if self.model_class in MODELS.values() else [self.model_class.__name__]
        if left_out:
            caveats.append(
                f"It does not repeat this run: it leaves out {', '.join(left_out)}, "
                "which came from Python."
            )
        return command_line(name_of(self.model_class), self.seed, plain), caveats


def _is_named(network: object) -> bool:
    return isinstance(network, str) and head(network) in GENERATORS | REAL_NETWORKS


def _is_plain(name: str, value: object) -> bool:
    if not PARAMETERS[name].kind:
        return False
    return name == "opinion_range" or isinstance(value, str | int | float | os.PathLike)


def _text(mapping: Mapping[object, object] | str | None) -> str:
    if isinstance(mapping, Mapping):
        return ",".join(f"{key}={value}" for key, value in mapping.items())
    return mapping or ""
