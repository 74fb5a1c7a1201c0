"""Which arguments do nothing in a given model, and why."""

import inspect
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from nbcm_mesa import catalog
from nbcm_mesa.authorship import is_by_user, is_shipped
from nbcm_mesa.inputs.names import head
from nbcm_mesa.inputs.networks import is_file
from nbcm_mesa.parameters import READING_OPTIONS

if TYPE_CHECKING:
    from nbcm_mesa.mesa_adapter.internals import Internals

_READING = [name for name in READING_OPTIONS if name not in ("node_key", "drop_missing")]


def unused_arguments(internals: "Internals") -> dict[str, str]:
    """The arguments that cannot change this run, each with the reason.

    A user's own code may read any argument, so with that there are none.
    """
    return {} if has_own_rules(internals) else unused_by_our_rules(internals)


def unused_by_our_rules(internals: "Internals") -> dict[str, str]:
    """Those that the model's record lists, and those that other settings leave without effect."""
    unused = dict(catalog.record_of(type(internals.model)).unused)
    for holds, names, reason in _cases(internals):
        if holds:
            unused = dict.fromkeys(names, reason) | unused
    return unused


def _cases(internals: "Internals") -> Iterator[tuple[bool, Iterable[str], str]]:
    """Yield whether a condition holds, the arguments that it leaves unused, and the reason."""
    arguments, ties, model = internals.arguments, internals.state.ties, internals.model
    may_set = internals.interventions.may_set
    is_static = ties.is_mixed or (arguments["rewiring"] == "none" and not may_set("rewiring"))
    is_tabular = is_file(arguments["network"]) or hasattr(arguments["network"], "columns")
    of_ties = "rewiring", "zeta", "discordance", "edge_weight"
    yield ties.is_mixed, of_ties, "a mixed population stores no ties. Use network='complete'"
    yield (
        model.synchronous and is_static,
        ("activity", "meetings"),
        "without rewiring, NHK draws no ties",
    )
    yield ties.is_mixed, ["meetings"], "a mixed population always draws its pairs independently"
    yield ties.is_directed, ["discordance"], "with a direction, the follower alone decides"
    yield (
        is_static,
        ("zeta", "discordance"),
        "with rewiring='none', it only decides which ties count as discordant_edges",
    )
    yield (
        bool((internals.state.traits.column("sigma") == 1).all()) and not may_set("sigma"),
        () if arguments["distance"] else ("weight", "edge_weight"),
        "at sigma=1, nobody is judged by their neighbors",
    )
    yield (
        isinstance(arguments["weight"], float) and arguments["weight"] > 0,
        ["weight"],
        "one weight for all cancels out of every mean. Give one per agent",
    )
    is_endless = not (arguments["patience"] or may_set("patience"))
    yield is_endless, ["tolerance"], "with patience=0, no run ends early"
    yield arguments["topics"] == 1, ["metric"], "with one topic, all metrics agree"
    yield (
        getattr(model, "extremists", None) == 0,
        ["extremist_epsilon"],
        "there are no extremists. Give their share as extremists",
    )
    yield (
        not (isinstance(arguments["network"], str) and head(arguments["network"]) == "follows"),
        ["n_follows"],
        "it is the size of the default network",
    )
    yield not is_tabular and arguments["nodes"] is None, _READING, "no file is read"
    yield arguments["nodes"] is None, ["node_key"], "there is no node table"


def has_own_rules(internals: "Internals") -> bool:
    """Whether a user has written a verb, a scheduler's method or the model's `step`."""
    classes = internals.agent_class, type(internals.model.scheduler)
    own = [vars(base) for cls in classes for base in cls.__mro__ if is_by_user(base)]
    has_methods = any(
        (inspect.isroutine(member) or isinstance(member, property)) and name != "__init__"
        for members in own
        for name, member in members.items()
        if name != "__annotate_func__"
    )
    is_published = catalog.record_of(type(internals.model)).name in catalog.PUBLISHED
    is_rearranged = is_published and any(
        internals.arguments[role] is not default
        for role in ("agent_class", "scheduler_class")
        if (default := inspect.signature(type(internals.model)).parameters[role].default)
    )
    return has_methods or is_rearranged or not is_shipped(type(internals.model).step)
