"""What a run is built from. Forms, links, presets and comparisons all change that by `edited`."""

import dataclasses
import numbers
from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from nbcm_mesa.dashboard import limits
from nbcm_mesa.dashboard.controls import CONVERSIONS, OWN, READING, SETTABLE
from nbcm_mesa.errors import InputError, unknown
from nbcm_mesa.inputs.distributions import DISTRIBUTIONS
from nbcm_mesa.inputs.generators import GENERATORS, REAL_NETWORKS
from nbcm_mesa.inputs.names import head
from nbcm_mesa.inputs.networks import is_generated
from nbcm_mesa.inputs.seeds import choose_seed
from nbcm_mesa.model import MODELS, NeighborhoodModel
from nbcm_mesa.network import Network
from nbcm_mesa.parameters import GROUPS, PARAMETERS, Parameter, listed
from nbcm_mesa.runtime.signature import stock_parameters
from nbcm_mesa.runtime.world import world_of

# Choosing another network or other opinions discards what described the former ones.
_BELONGINGS = {"network": ("network", "nodes", *READING), "opinions": ("opinions", *CONVERSIONS)}
_NEVER_CLEARED = [p.name for key in ("Recording", "Speed", "Python only") for p in GROUPS[key]]


class Change(NamedTuple):
    """A rule that was set after so many ticks."""

    tick: int
    name: str
    value: object

    def describe(self) -> str:
        """For example "ζ = 0.4"."""
        parameter = PARAMETERS[self.name]
        shown = f"{self.value:g}" if isinstance(self.value, float) else self.value
        return f"{parameter.symbol or parameter.label} = {shown}"


@dataclass(frozen=True)
class Recipe:
    """Each edit gives a new recipe, so one that fails to build leaves the old one as it was.

    `own` has the arguments for which `OWN` stands, `upload` the flags that name an uploaded
    network's files, and `sliders` those of a subclass's own arguments that the page may set.
    """

    model_class: type[NeighborhoodModel]
    arguments: Mapping[str, Any]
    seed: int
    own: Mapping[str, object] = field(default_factory=dict)
    sliders: Mapping[str, Parameter] = field(default_factory=dict)
    upload: Mapping[str, str] = field(default_factory=dict)
    changes: tuple[Change, ...] = ()

    def build(self) -> NeighborhoodModel:
        limits.check_arguments(self.arguments)
        model = self.model_class(**self.arguments, rng=self.seed)
        limits.check_model(model)
        return model

    # What it is

    @property
    def model_name(self) -> str:
        names = {cls: name for name, cls in MODELS.items()}
        return names.get(self.model_class, self.model_class.__name__)

    @property
    def has_own_class(self) -> bool:
        return self.model_class not in MODELS.values()

    @property
    def has_own_code(self) -> bool:
        roles = "agent_class", "scheduler_class"
        return self.has_own_class or any(self.arguments.get(role) for role in roles)

    @property
    def uses_upload(self) -> bool:
        return bool(self.upload) and self.arguments.get("network") is self.own["network"]

    @property
    def settable(self) -> dict[str, Parameter]:
        """All that a visitor may set, besides the model and the seed. None of it names a file."""
        stock = stock_parameters(self.model_class)
        if not self.model_class.synchronous:
            del stock["include_self"]
        return {name: stock[name] for name in SETTABLE if name in stock} | dict(self.sliders)

    @property
    def rules(self) -> dict[str, Parameter]:
        """Those that can be set on the way."""
        return {name: parameter for name, parameter in self.settable.items() if parameter.live}

    @property
    def steering(self) -> list[Change]:
        """The changes that no setting at the start could stand for."""
        return [change for change in self.changes if change.tick and change.name != "max_steps"]

    def texts(self) -> dict[str, str]:
        """What `edited` makes this start from, once it is `cleared`."""
        given = [name for name in self.settable if name in self.arguments]
        texts = {name: as_text(name, self.arguments[name]) for name in given}
        return {"model": self.model_name, "seed": str(self.seed), **texts}

    def form(self, model: NeighborhoodModel) -> dict[str, str]:
        """The texts in the controls that need a reset. The model knows a subclass's defaults."""
        own = {name: self.arguments.get(name, p.default) for name, p in self.sliders.items()}
        used = world_of(model).arguments | own | {"n_agents": model.n_agents}
        texts = {name: as_text(name, used[name]) for name, p in self.settable.items() if not p.live}
        return {"model": self.model_name, "seed": str(self.seed), **texts}

    # Other recipes

    def edited(self, texts: Mapping[str, str]) -> Self:
        """With what a visitor typed or followed a link to. No text is ever taken for a path."""
        recipe = self._with_model(texts.get("model", self.model_name))
        if "seed" in texts:
            recipe = dataclasses.replace(recipe, seed=choose_seed(texts["seed"], None))
        names = [name for name in texts if name not in ("model", "seed")]
        for name in sorted(names, key=lambda name: name not in _BELONGINGS):
            recipe = recipe._with_text(name, texts[name])
        return recipe

    def filled_in(self, form: Mapping[str, str], before: Mapping[str, str]) -> Self:
        """With what the visitor changed in the form, where `before` stood."""
        edited = {name for name in before if form[name] != before[name]}
        for choice, boxes, is_shown in (
            ("network", {"n_agents"}, is_generated(form["network"])),
            ("opinions", {*CONVERSIONS}, head(form["opinions"]) in ("column", OWN)),
        ):
            if not is_shown:
                edited -= boxes
            elif choice in edited and form[choice] != OWN:
                edited |= boxes
        return self.edited({name: form[name] for name in before if name in edited})

    def changed(self, changes: Mapping[str, object], without: Container[str] = ()) -> Self:
        """A subclass's own argument stays, although one of ours may share its name."""
        gone = {name for name in stock_parameters(self.model_class) if name in without}
        kept = {name: value for name, value in self.arguments.items() if name not in gone}
        return dataclasses.replace(self, arguments=kept | dict(changes))

    def steered(self, *changes: Change) -> Self:
        """With these changes in place of any others."""
        return dataclasses.replace(self, changes=changes)

    def latest(self) -> Self:
        """With the last value of each rule from the start."""
        return self.changed({name: value for _, name, value in self.changes}).steered()

    def cleared(self) -> Self:
        """With the model's defaults for all that shapes a run, but the user's own code."""
        return self.changed({}, PARAMETERS.keys() - _NEVER_CLEARED).steered()

    def with_upload(self, network: Network, flags: Mapping[str, str]) -> Self:
        """Opinions that belonged to the former network give way to the default ones."""
        data: dict[str, object] = {"network": network, "edge_weight": flags.get("edge_weight")}
        if "drop_missing" in flags:  # it waits for a column of opinions to be chosen
            data["drop_missing"] = True
        is_drawn = head(str(self.arguments.get("opinions"))) in DISTRIBUTIONS
        gone = ("n_agents", *_BELONGINGS["network"])
        recipe = self.changed(data, gone + (() if is_drawn else _BELONGINGS["opinions"]))
        own = {name: value for name, value in self.own.items() if name not in gone}
        return dataclasses.replace(recipe, own=own | data, upload=flags)

    def _with_model(self, name: str) -> Self:
        if name == self.model_name:
            return self
        if self.has_own_class or name not in MODELS:
            raise unknown("model", name, [self.model_name] if self.has_own_class else MODELS)
        return dataclasses.replace(self.changed({}, ["include_self"]), model_class=MODELS[name])

    def _with_text(self, name: str, text: str) -> Self:
        settable, text = self.settable, text.strip()
        if name not in settable:
            raise unknown("setting", name, settable)
        belongings = _BELONGINGS.get(name, (name,))
        # A named network of the page's own start may have a node table.
        is_at_home = (
            name == "network" and name in self.own and text == as_text(name, self.own[name])
        )
        if text == OWN or is_at_home:
            if name not in self.own:
                raise InputError(f"This page was not started with a value of its own for {name}.")
            values = {key: self.own[key] for key in belongings if key in self.own}
        elif name == "network" and not _is_named(text):
            raise unknown("network", text, [*GENERATORS, *REAL_NETWORKS])
        else:
            is_left_out = not text and settable[name].default is None
            values = {name: None if is_left_out else settable[name].check(text)}
        has_own_size = name == "network" and not is_generated(values[name])
        return self.changed(values, belongings + (("n_agents",) if has_own_size else ()))


def as_text(name: str, value: object) -> str:
    """As a visitor would type it, or `OWN` for a file and for what only Python can give."""
    if value is None:
        return ""
    if name == "network":
        return str(value) if _is_named(value) else OWN
    if isinstance(value, str | numbers.Real):
        return str(value)
    if name == "opinion_map" and isinstance(value, Mapping):
        return ",".join(f"{key}={number}" for key, number in value.items())
    if name in ("opinion_range", "stubborn_opinions"):
        return " ".join(map(str, listed(value)))
    return OWN


def _is_named(network: object) -> bool:
    return isinstance(network, str) and head(network) in GENERATORS | REAL_NETWORKS
