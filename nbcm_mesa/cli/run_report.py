"""What `nbcm run` prints."""

import json
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.table import Column, Table

from nbcm_mesa.analysis import group_opinions
from nbcm_mesa.cli.console import printable, tell
from nbcm_mesa.errors import counted
from nbcm_mesa.measures.catalog import MEASURES, measures_for
from nbcm_mesa.mesa_adapter.view import ModelView
from nbcm_mesa.model import NeighborhoodModel
from nbcm_mesa.results import summary

_MOST_GROUPS = 30


def groups(model: NeighborhoodModel, attribute: str) -> object:
    """List each group's size and opinions by a node attribute, as JSON can hold them."""
    table = group_opinions(model, attribute).rename_axis("group").reset_index()
    return summary.for_json(table.to_dict("records"))


def print_json(model: NeighborhoodModel, outcome: Mapping[str, object]) -> None:
    """Print the outcome as JSON, and any notes on the network to standard error."""
    if (network := ModelView(model).network).notes:
        tell(f"Note: {network.describe()}")
    print(json.dumps(outcome))


def print_summary(
    model: NeighborhoodModel, record: dict[str, Any], outcome: dict[str, Any], written: list[Path]
) -> None:
    """Print how the run ended, its measures, and the groups' opinions if asked for."""
    view, ticks = ModelView(model), counted(model.steps, "tick")
    ending = f"converged after {ticks}" if model.converged else f"not converged after {ticks}"
    left_out = [name for name in MEASURES if name not in outcome]
    rows = {
        "Result": summary.describe_camps(model),
        "Run": f"{summary.describe_rest(model)} ({ending})",
        "Network": view.network.describe(),
        "Opinions": _opinions(
            record.get("arguments", {}).get("opinions", view.arguments["opinions"])
        ),
        "Model": summary.describe_model(model),
        "Interventions": view.describe_interventions(),
        "Seed": str(model.seed),
        "Paper's state": summary.describe_state(outcome),
        "Events": summary.describe_events(model),
        "Note": summary.advice(model, outcome),
        "Left out": left_out and f"{', '.join(left_out)}: costly, so name them in --measures",
        "Written": ", ".join(map(str, written)),
    }
    measures = {
        measure.label: _number(outcome[name])
        for name, measure in measures_for(view.space.topics).items()
        if name in outcome and name not in ("state", "settled_at")
    }
    if not view.space.has_unit_scale and outcome["variance"] < 1:  # the one in the scale's units
        measures[MEASURES["variance"].label] = f"{outcome['variance']:.3g}"
    _print("", rows)
    _print(f"Measures at tick {model.steps:,}", measures)
    if own := outcome.get("reporters"):
        _print("Your reporters", {name: _reported(value) for name, value in own.items()})
    if found := outcome.get("groups"):
        lines = {
            "(none)" if x["group"] is None else str(x["group"]): _describe_group(model, x)
            for x in found[:_MOST_GROUPS]
        }
        more = len(found) - _MOST_GROUPS
        _print("Opinions by group", lines | {"...": more > 0 and f"{more:,} more are in --json"})


def _opinions(given: object) -> str:
    return given if isinstance(given, str) else "as the model's class gives them"


def _describe_group(model: NeighborhoodModel, group: Mapping[str, Any]) -> str:
    """For example "mean 0.250, sd 0.010, 17 agents"."""
    mean, sd = (
        summary.describe_opinion(model, [group[x] for x in group if x.startswith(name)], digits=3)
        for name in ("mean", "sd")
    )
    return f"mean {mean}, sd {sd}, {counted(group['size'], 'agent')}"


def _number(value: float | None) -> str:
    return "undefined" if value is None else f"{round(value, 3):,}"


def _reported(value: object) -> str:
    """A reporter's value, which may be of any size or type."""
    if value is None:
        return "undefined"
    return f"{value:.6g}" if isinstance(value, float) else textwrap.shorten(str(value), 200)


def _print(title: str, rows: Mapping[str, object]) -> None:
    """Print labels and texts in two columns, and skip the empty rows."""
    console = Console(markup=False, highlight=False, emoji=False)
    style, indent = ("", "  ") if title else ("bold", "")
    table = Table.grid(Column(style=style), Column(overflow="fold"), padding=(0, 2))
    for label, text in rows.items():
        if text:
            table.add_row(indent + printable(label), printable(str(text)))
    if title:
        console.print(f"\n{title}", style="bold")
    console.print(table)
