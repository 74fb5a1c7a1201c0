"""How to repeat a run without the page: by a command or, if it was steered, by a script."""

import os
from itertools import pairwise

from nbcm_mesa.dashboard.recipe import Recipe
from nbcm_mesa.model import MODELS, short_name
from nbcm_mesa.parameters import PARAMETERS
from nbcm_mesa.runtime.signature import stock_parameters
from nbcm_mesa.storage.run_record import command_line


def instructions(recipe: Recipe, tick: int) -> dict[str, object]:
    """The text to run, and what to know before trusting it to repeat the run."""
    if not recipe.steering:
        recipe = recipe.latest()
    arguments = {name: value for name, value in recipe.arguments.items() if value is not None}
    caveats, ours = [], set(stock_parameters(recipe.model_class))
    if recipe.uses_upload:
        arguments |= recipe.upload
        ours |= set(recipe.upload)
        caveats.append("Run it in the folder that holds the files that you uploaded.")
    plain = {name: x for name, x in arguments.items() if name in ours and _is_plain(name, x)}
    left_out = [name for name in arguments if name not in plain and "reporters" not in name]
    left_out += [recipe.model_name] if recipe.has_own_class else []
    if left_out:
        caveats.append(
            f"It does not repeat this run: it leaves out {', '.join(left_out)}, "
            "which came from Python."
        )
    model = short_name(recipe.model_class)
    if recipe.steering:
        text = _script(model, recipe, plain, tick)
    else:
        text = command_line(model, recipe.seed, plain)
    return {"kind": "script" if recipe.steering else "command", "text": text, "caveats": caveats}


def _script(model: str, recipe: Recipe, plain: dict[str, object], tick: int) -> str:
    given = {name: os.fspath(x) if isinstance(x, os.PathLike) else x for name, x in plain.items()}
    stock = MODELS[model].__name__
    lines = [f"from nbcm_mesa import {stock}", "", f"model = {stock}("]
    lines += [f"    {name}={value!r}," for name, value in (given | {"rng": recipe.seed}).items()]
    lines.append(")")
    ticks = [0, *(change.tick for change in recipe.changes), tick]
    settings = [f"model.{name} = {value!r}" for _, name, value in recipe.changes]
    for (start, end), line in zip(
        pairwise(ticks), [*settings, "print(model.measure())"], strict=True
    ):
        if end > start:
            lines.append(f"model.advance({end - start})  # to tick {end}")
        lines.append(line)
    return "\n".join(lines) + "\n"


def _is_plain(name: str, value: object) -> bool:
    if not PARAMETERS[name].kind:
        return False
    return name == "opinion_range" or isinstance(value, str | int | float | os.PathLike)
