"""How to repeat a run without the page: by a command or, if it was steered, by a script."""

import os

from nbcm_mesa import catalog
from nbcm_mesa.dashboard.recipe import Recipe, as_text
from nbcm_mesa.dashboard.run import Run
from nbcm_mesa.inputs import interventions
from nbcm_mesa.inputs.interventions import Intervention, as_argument, in_order
from nbcm_mesa.inputs.user_models import origin_of
from nbcm_mesa.mesa_adapter.signature import stock_parameters
from nbcm_mesa.mesa_adapter.view import ModelView
from nbcm_mesa.parameters import PARAMETERS, Parameter
from nbcm_mesa.results.records import command_for
from nbcm_mesa.storage.run_record import command_line

_UPLOADED = "Run it in the folder that holds the files that you uploaded."


def instructions(run: Run) -> dict[str, object]:
    """Give the command or script that repeats a run, and any caveats about it."""
    recipe, tick = run.repeatable, run.model.steps
    if origin_of(recipe.model_class):
        kind, text, caveats = _for_named_class(recipe, run.has_plan)
    else:
        kind, text, caveats = _for_our_class(recipe, tick)
    if kind == "command" and tick and run.model.running:
        can_stop = not ModelView(run.model).pending_interventions
        remedy = f" To stop there, add --max-steps {tick}." if can_stop else ""
        caveats.append(f"It runs to the end, and the page is at tick {tick:,}.{remedy}")
    return {"kind": kind, "text": text, "caveats": caveats}


def _for_our_class(recipe: Recipe, tick: int) -> tuple[str, str, list[str]]:
    """Give the command or, for a steered run, the script, with its kind and its caveats."""
    if not recipe.steering:
        recipe = recipe.latest()
    arguments = {name: value for name, value in recipe.arguments.items() if value is not None}
    caveats, model = [], catalog.name_of(recipe.model_class)
    ours = stock_parameters(recipe.model_class) | catalog.OWN.get(model, {})
    if recipe.upload:
        arguments |= recipe.upload.arguments
        ours |= {name: PARAMETERS[name] for name in recipe.upload.options}
        caveats.append(_UPLOADED)
    if "scale" in arguments.keys() & ours:
        arguments["scale"] = as_text("scale", arguments["scale"])
    planned = recipe.planned if all(x.is_plain for x in recipe.planned) else []
    if planned:
        arguments["interventions"] = interventions.as_text(planned)
    plain = {name: x for name, x in arguments.items() if name in ours and _is_plain(ours[name], x)}
    left_out = [name for name in arguments if name not in plain and "reporters" not in name]
    left_out += [recipe.model_name] if recipe.has_own_class else []
    if left_out:
        caveats.append(
            f"It does not repeat this run: it leaves out {', '.join(left_out)}, "
            "which came from Python."
        )
    if recipe.steering:
        plain.pop("interventions", None)
        text = _script(model, recipe.seed, plain, in_order([*planned, *recipe.changes]), tick)
    else:
        text = command_line(model, recipe.seed, plain)
    return "script" if recipe.steering else "command", text, caveats


def _for_named_class(recipe: Recipe, has_plan: bool) -> tuple[str, str, list[str]]:
    """Give the command for a class that --model has named, with any changes as interventions."""
    arguments = {**recipe.arguments, **(recipe.upload.arguments if recipe.upload else {})}
    caveats = [_UPLOADED] if recipe.upload else []
    if recipe.changes:
        # The flag replaces any interventions that the class has, and may be the class's own.
        is_ours = "interventions" in stock_parameters(recipe.model_class)
        if is_ours and (recipe.planned or not has_plan):
            changes = in_order([*recipe.planned, *recipe.changes])
            arguments["interventions"] = interventions.as_text(changes)
        else:
            caveats.append("It does not repeat this run: it leaves out the rules that you changed.")
    text = command_for(recipe.model_class, recipe.seed, arguments)
    return "command", text, caveats


def _script(
    model: str, seed: int, plain: dict[str, object], changes: list[Intervention], tick: int
) -> str:
    """Write a Python script that has the run's rule changes as its interventions."""
    given = {name: os.fspath(x) if isinstance(x, os.PathLike) else x for name, x in plain.items()}
    cls, home = catalog.model_class(model).__name__, ".classics" if model in catalog.OWN else ""
    lines = [f"from nbcm_mesa{home} import {cls}", "", f"model = {cls}("]
    lines += [f"    {name}={value!r}," for name, value in (given | {"rng": seed}).items()]
    lines.append("    interventions={")
    lines += [f"        {at}: {values!r}," for at, values in as_argument(changes).items()]
    lines += ["    },", ")", f"model.advance({tick})", "print(model.measure())"]
    return "\n".join(lines) + "\n"


def _is_plain(parameter: Parameter, value: object) -> bool:
    """Whether a value can be written on a command line."""
    if not parameter.kind:
        return False
    return parameter.name == "opinion_range" or isinstance(value, str | int | float | os.PathLike)
