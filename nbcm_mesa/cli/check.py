"""`nbcm check`: whether a model's runs can be repeated."""

from itertools import pairwise
from typing import Annotated, Any

import typer

from nbcm_mesa import catalog
from nbcm_mesa.cli.console import printable, progress
from nbcm_mesa.cli.flags import ModelCommand, with_model_flags
from nbcm_mesa.errors import InputError


class CheckCommand(ModelCommand):
    """A command whose --model can also be given without that flag."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:  # Typer keeps its type private
        words: list[str] = []
        for before, word in pairwise(["", *args]):
            is_value = before.startswith("--") and "=" not in before
            is_class = ".py:" in word or (":" in word and not is_value)
            is_model = word[:1] != "-" and (not before or is_class or word in catalog.NAMES)
            words += ["--model", word] if is_model and before != "--model" else [word]
        return super().parse_args(ctx, words)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["MODEL", *super().collect_usage_pieces(ctx)]


@with_model_flags
def check(
    arguments: dict[str, Any],
    model_name: Annotated[str | None, typer.Option("--model", hidden=True)] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="The seed of the runs. Default: 1.")
    ] = None,
) -> None:
    """Check that a model's runs can be repeated, in about half a minute.

    MODEL is a class of your own, as mine.py:Drift or package.module:Drift, or one of ours.
    The status is 0 if it passes, and 1 if not.
    """
    if not model_name:
        raise InputError("Name the model to check, as in: nbcm check mine.py:Drift")
    with progress("Checking"):
        from nbcm_mesa import checking
        from nbcm_mesa.inputs.user_models import find_model

        seeds = {} if seed is None else {"rng": seed}
        report = checking.check(find_model(model_name), **arguments, **seeds)
    print(printable(str(report)))
    raise typer.Exit(0 if report else 1)
