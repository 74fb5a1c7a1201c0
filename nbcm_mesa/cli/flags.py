"""The model's arguments as flags, made from the table of parameters."""

import functools
import inspect
import math
from collections.abc import Callable
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand
from typer.models import OptionInfo

from nbcm_mesa import catalog
from nbcm_mesa.errors import InputError
from nbcm_mesa.inputs.tracebacks import describe_error, naming_user_lines
from nbcm_mesa.parameters import GROUPS, Parameter, as_number

if TYPE_CHECKING:
    from nbcm_mesa.mesa_adapter.own_arguments import OwnArgument

ModelName = Annotated[
    str | None,
    typer.Option(
        "--model",
        metavar="NAME",
        help="People meet in pairs (ndw, the default), or hear all their neighbors at once (nhk). "
        f"Or a published model, with its own defaults: {', '.join(catalog.OWN)}. "
        "Or a class of your own, as mine.py:Drift or package.module:Drift. That runs its code, and "
        "with --help lists its own flags.",
    ),
]
Seed = Annotated[
    int | None,
    typer.Option(metavar="N", help="The same seed gives the same run. If not given, a fresh one."),
]
_PER_AGENT = " Or per agent: column:NAME, or a distribution as for --opinions."

_METAVARS: dict[type | None, str] = {int: "N", float: "X"}
_NAMED_METAVARS = {"nodes": "FILE", "ends": "A,B", "missing": "CODES"}
_NAMED_METAVARS |= dict.fromkeys(("within", "tie_column", "node_key"), "COLUMN")
_COMMANDS: set[object] = set()  # those that take the model's flags

Flags = list[tuple[Parameter, inspect.Parameter]]  # each argument, with its flag as Typer reads it


class ModelCommand(TyperCommand):
    """A command that gets the flags of a user's class, and names the line of an error in it.

    It also takes `--opinion-range 1,7` and `--scale 1 7`, so both take either form.
    """

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:  # Typer keeps its type private
        words: list[str] = []
        for word in args:
            if words[-2:-1] == ["--scale"] and None not in map(as_number, (words[-1], word)):
                words[-1] += f",{word}"
            else:
                words += word.split(",", 1) if words[-1:] == ["--opinion-range"] else [word]
        command = inspect.unwrap(self.callback, stop=_COMMANDS.__contains__)  # type: ignore[arg-type]
        if command in _COMMANDS and catalog.names_code(text := _model_among(words)):
            app = typer.Typer(add_completion=False)
            app.command()(_with_flags(command, _flags_of(text)))
            tailored = typer.main.get_command(app)
            self.params, self.callback = tailored.params, tailored.callback
        return super().parse_args(ctx, words)

    def invoke(self, ctx: Any) -> object:
        try:
            with naming_user_lines():
                return super().invoke(ctx)
        except (TypeError, AttributeError, LookupError, ArithmeticError) as error:
            if not catalog.names_code(text := ctx.params.get("model_name") or ""):
                raise
            raise InputError(
                f"{text} led to an error outside its own code ({describe_error(error)}). Check "
                "what its methods return. For the traceback, run it from Python."
            ) from error


def _model_among(words: list[str]) -> str:
    """The value of the last --model, or "" if there is none."""
    found = ""
    for before, word in pairwise(["", *words]):
        if before == "--model" or word.startswith("--model="):
            found = word.removeprefix("--model=")
    return found


def switch(flag: str, text: str) -> OptionInfo:
    """Declare a flag that takes no value."""
    return typer.Option(flag, metavar="", help=text)


def with_model_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give the command a flag per model argument. Its first parameter gets those that were used."""
    _COMMANDS.add(command)
    groups = GROUPS | {"Published models": catalog.FLAGS}
    flags = [(x, _flag(x, group, x.default)) for group in groups for x in groups[group] if x.kind]
    return _with_flags(command, flags)


def _with_flags(command: Callable[..., None], flags: Flags) -> Callable[..., None]:
    @functools.wraps(command)
    def wrapper(**values: object) -> None:
        used = [(x, value) for x, flag in flags if (value := values.pop(flag.name)) != flag.default]
        # The model, which knows its opinion space, tests how large a distance may be.
        given = {x.name: x.within(math.inf).check(value) for x, value in used}
        if not catalog.names_code(model := str(values.get("model_name") or "ndw")):
            catalog.check_own(model, given)
        command(given, **values)

    every = [*list(inspect.signature(command).parameters.values())[1:], *(x for _, x in flags)]
    wrapper.__signature__ = inspect.Signature(every)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {flag.name: flag.annotation for flag in every}
    return wrapper


def _flags_of(text: str) -> Flags:
    """The flags of a user's class: its own, and those of ours whose names it has left to us."""
    from nbcm_mesa.inputs.user_models import find_model
    from nbcm_mesa.mesa_adapter.own_arguments import own_arguments

    cls = find_model(text)
    own, known = own_arguments(cls), inspect.signature(cls).parameters
    defaults = {name: x.default for name, x in known.items() if x.default is not x.empty}
    groups = {"Published models": tuple(catalog.own_parameters(cls).values()), **GROUPS}
    flags: Flags = [(x, _own_flag(x, f"{cls.__name__}'s own")) for x in own.values() if x.kind]
    return flags + [
        (x, _flag(x, group, defaults.get(x.name)))
        for group, members in groups.items()
        for x in members
        if x.kind and x.name not in own
    ]


def _own_flag(argument: "OwnArgument", group: str) -> inspect.Parameter:
    """Declare the flag of an argument of a user's class."""
    from rich.markup import escape

    flag, text = argument.flag, argument.help
    metavar = _METAVARS.get(argument.kind, "TEXT") + ",..." * bool(argument.container)
    if argument.is_switch:
        flag, metavar = f"{flag}/{argument.words(False)[0]}", ""
    elif argument.choices:
        text += f" One of: {', '.join(argument.choices)}."
    if argument.default is inspect.Parameter.empty:
        text += " Required."
    elif default := argument.text(argument.default):
        text += f" Default: {default}."
    option = typer.Option(
        flag, metavar=metavar, help=escape(text.strip()), show_default=False, rich_help_panel=group
    )
    kind: object = bool | None if argument.is_switch else str | None
    return inspect.Parameter(
        f"own_{argument.name}_",  # apart from the command's own parameters, and from ours
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind, option],
    )


def _flag(parameter: Parameter, group: str, default: object) -> inspect.Parameter:
    """Declare one argument's flag. Values arrive as text, so the model's check words all errors."""
    kind: object = str | None
    metavar = _METAVARS.get(parameter.kind, "TEXT")
    if parameter.kind is bool:
        kind, metavar = bool, ""
    elif parameter.name == "opinion_range":
        kind, metavar = tuple[str, str] | None, "LOW HIGH"
    metavar = _NAMED_METAVARS.get(parameter.name, metavar)
    symbol = f" Symbol: {parameter.symbol}." if parameter.symbol else ""
    if parameter.name == "scale" and isinstance(default, tuple):
        default = ",".join(f"{end:g}" for end in default)
    has_default = (  # that of the network depends on the command and on --n-agents
        isinstance(default, str | int | float) and kind is not bool and parameter.name != "network"
    )
    usual = f" Default: {default}." if has_default else ""
    choices = f" One of: {', '.join(parameter.choices)}." if parameter.choices else ""
    per_agent = _PER_AGENT if parameter.per_agent else ""
    ignoring = [name for name, x in catalog.RECORDS.items() if parameter.name in x.unused]
    unused = f" Unused by {', '.join(ignoring)}." if ignoring else ""
    text = parameter.help + choices + symbol + usual + per_agent + unused
    option = typer.Option(parameter.flag, metavar=metavar, help=text, rich_help_panel=group)
    return inspect.Parameter(
        parameter.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if kind is bool else None,
        annotation=Annotated[kind, option],
    )
