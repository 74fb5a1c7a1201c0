"""The models' signatures and the help on their arguments, made from the records in `parameters`."""

import inspect
import textwrap
from collections.abc import Iterable
from inspect import Parameter as Argument

from nbcm_mesa import catalog
from nbcm_mesa.authorship import is_stock
from nbcm_mesa.errors import unknown
from nbcm_mesa.inputs.networks import is_generated
from nbcm_mesa.parameters import GROUPS, PARAMETERS, Parameter

DEFAULTS = "__argument_defaults__"
NOT_GIVEN = object()


def full_signature(cls: type) -> inspect.Signature:
    """A model class's own arguments, and those that its `**keywords` pass on.

    `mesa.batch_run` overwrites the `rng` argument of a class whose signature shows no `seed`, so
    a subclass's signature has to show it too.
    """
    found: dict[str, Argument] = {}
    takes_positions = True  # so far, each __init__ has passed its *arguments on
    for base in (base for base in cls.__mro__ if "__init__" in vars(base)):
        own = _our_arguments(cls) if is_stock(base) else _arguments_of(vars(base)["__init__"])
        kinds = {item.kind for item in own}
        for item in own:
            if item.kind not in (item.VAR_POSITIONAL, item.VAR_KEYWORD):
                found.setdefault(
                    item.name, item if takes_positions else item.replace(kind=item.KEYWORD_ONLY)
                )
        takes_positions &= Argument.VAR_POSITIONAL in kinds
        if Argument.VAR_KEYWORD not in kinds:
            break
    return inspect.Signature(
        sorted(found.values(), key=lambda item: item.kind), __validate_parameters__=False
    )


def of_init(cls: type) -> inspect.Signature:
    """The signature of our `__init__`, which Mesa's SolaraViz reads to check its parameters."""
    first = Argument("self", Argument.POSITIONAL_OR_KEYWORD)
    scenario = Argument("scenario", Argument.KEYWORD_ONLY, default=None)
    return inspect.Signature([first, *_our_arguments(cls), scenario])


def _arguments_of(method: object) -> list[Argument]:
    return list(inspect.signature(method).parameters.values())[1:]  # type: ignore[arg-type]


def _our_arguments(cls: type) -> list[Argument]:
    """Every stock argument, with the default that it has in this class."""
    defaults = defaults_of(cls)
    return [
        Argument(
            name,
            Argument.POSITIONAL_OR_KEYWORD if name == "network" else Argument.KEYWORD_ONLY,
            default=defaults.get(name, parameter.default),
        )
        for name, parameter in PARAMETERS.items()
    ]


def documented(cls: type) -> str:
    """A class's docstring, with a section for each group of its arguments, and their defaults."""
    known = full_signature(cls).parameters
    own = catalog.record_of(cls).arguments
    groups: dict[str, Iterable[Parameter]] = {"This model's own": own, **GROUPS}
    sections = [inspect.cleandoc(cls.__doc__ or "")]
    for title, parameters in groups.items():
        entries = [_entry(x, known[x.name].default) for x in parameters]
        if entries:
            sections.append(f"**{title}**\n\nParameters\n----------\n" + "\n".join(entries))
    return "\n\n".join(sections)


def _entry(parameter: Parameter, default: object) -> str:
    """One argument's entry in a docstring."""
    form = " or ".join(map(repr, parameter.choices)) or parameter.given_type.removesuffix(" | None")
    form = form.replace("PerAgent", "number, text, sequence or mapping").replace("File", "path")
    text = parameter.help
    if parameter.name not in PARAMETERS:  # its help begins with its models' names, for the flags
        text = text.partition(": ")[2] or text
        text = text[0].upper() + text[1:]
    if parameter.kind in (int, float):
        form = f"{parameter.kind.__name__}, {parameter.range}"
    if parameter.symbol:
        text += f" Symbol: {parameter.symbol}."
    if parameter.per_agent:
        text += " Or one per agent, in any of the forms of `opinions`."
    shown = getattr(default, "__name__", repr(default))
    heading = f"{parameter.name} : {form}, " + (
        "optional" if default is None else f"default {shown}"
    )
    return "\n".join(
        [heading, *textwrap.wrap(text, 88, initial_indent="    ", subsequent_indent="    ")]
    )


def stock_parameters(cls: type) -> dict[str, Parameter]:
    """The stock arguments, but for newer ones whose name this class uses for its own."""
    own = {
        name
        for base in cls.__mro__[:-1]  # `object` has no names, and its signature is slow to parse
        if "__init__" in vars(base) and not (is_stock(base) or base.__module__.startswith("mesa."))
        for name in inspect.signature(vars(base)["__init__"]).parameters
    }
    return {name: p for name, p in PARAMETERS.items() if not (p.is_shadowable and name in own)}


def watched_attributes(cls: type) -> frozenset[str]:
    """The plain attributes whose setting may change a rule: see `settings.set_attribute`."""
    own = inspect.signature(cls).parameters.keys() - PARAMETERS.keys()
    newer = {
        name
        for name, parameter in PARAMETERS.items()
        if parameter.is_shadowable and name != "compile"
    }
    return frozenset({*own, *newer, "scheduler"})


def defaults_of(cls: type) -> dict[str, object]:
    """What `class Own(NeighborhoodDW, defaults={...})` has put in place of ours."""
    return {k: x for base in cls.__mro__[::-1] for k, x in vars(base).get(DEFAULTS, {}).items()}


def given_arguments(cls: type, network: object, keywords: dict[str, object]) -> dict[str, object]:
    """The arguments of a call, with the class's own defaults. A misspelt one is an InputError."""
    for name in keywords.keys() - PARAMETERS.keys():
        raise unknown("argument", name, inspect.signature(cls).parameters)
    given = keywords if network is NOT_GIVEN else {**keywords, "network": network}
    defaults = {name: x for name, x in defaults_of(cls).items() if given.get(name) is None}
    if not is_generated((given | defaults).get("network", "er")):
        defaults.pop("n_agents", None)
    return given | defaults
