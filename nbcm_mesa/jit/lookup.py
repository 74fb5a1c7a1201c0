"""Finding a program that fits a model, in the cache or by compiling one."""

import time
import warnings
from typing import Any, NamedTuple

from nbcm_mesa.agents import OpinionAgent
from nbcm_mesa.authorship import is_shipped, is_stock
from nbcm_mesa.compiler import cache
from nbcm_mesa.compiler.executable import Executable
from nbcm_mesa.compiler.guards import code_digest
from nbcm_mesa.compiler.layouts import TypeMismatch
from nbcm_mesa.compiler.library.mappings import DefaultDictionary
from nbcm_mesa.compiler.marshal import Population
from nbcm_mesa.compiler.native import LoadError
from nbcm_mesa.compiler.program import Program, compile_program
from nbcm_mesa.compiler.remedies import REPORT_REMEDY
from nbcm_mesa.compiler.translation import Line, Unsupported, where
from nbcm_mesa.errors import Notice
from nbcm_mesa.jit import (  # noqa: F401 (they register themselves)
    bindings,
    fast_paths,
    tasks,
    vector_bindings,
)
from nbcm_mesa.jit.stock_check import agrees_on_small_model
from nbcm_mesa.jit.verify import Mismatch
from nbcm_mesa.mesa_adapter.formulas import Formula
from nbcm_mesa.mesa_adapter.internals import Internals
from nbcm_mesa.mesa_adapter.tie_editing import PURE_VERBS
from nbcm_mesa.scheduler import EdgeActivation

STOCK = ""  # the key of a model whose verbs are all ours
_VERBS = [
    {name: member for name, member in vars(cls).items() if callable(member) and name[0] != "_"}
    for cls in (OpinionAgent, EdgeActivation)
]


class Faulty(Unsupported):
    """The program for these rules has failed a check against Python."""

    CAUSE = "the compiled rules did not give what Python gives"
    REMEDY = "The fault is nbcm-mesa's, not yours. Please report it."

    def __init__(self, difference: str) -> None:
        super().__init__(f"in a check, {self.CAUSE}: {difference}", self.REMEDY)


def _own_verbs(internals: Internals) -> list[Any]:
    """The methods of the agent and the scheduler that are not the stock ones."""
    classes = internals.agent_class, type(internals.model.scheduler)
    return [
        verb
        for cls, verbs in zip(classes, _VERBS, strict=True)
        for name, stock in verbs.items()
        if (verb := getattr(cls, name)) is not stock and not is_stock(verb)
    ]


def key_of(internals: Internals) -> str:
    """The cache key: a digest of the verbs that have been overridden."""
    verbs = _own_verbs(internals)
    return "".join(code_digest(x.__code__) if hasattr(x, "__code__") else "?" for x in verbs)


def has_shipped_verbs(internals: Internals) -> bool:
    """Whether all its verbs come with the package. Those are compiled at once, and only once."""
    return all(map(is_shipped, _own_verbs(internals)))


class Match(NamedTuple):
    """A program that fits a model: the executable that runs it, and its entry in the cache."""

    executable: Executable
    entry: cache.Entry


def cached_executable(internals: Internals, key: str) -> Match | None:
    """Find a cached program that fits, and load it. Raises Unsupported if it is faulty."""
    for entry in cache.entries(key):
        if executable := _executable(internals, entry.program):
            return _verified(internals, executable, entry)
    return None


def new_executable(internals: Internals, key: str) -> Match:
    """Compile, cache and load a program, unless another process just has. Raises Unsupported."""
    with cache.compiling(key):
        if found := cached_executable(internals, key):
            return found
        program = compile_program(
            tasks.perform, internals, _population(internals), fast_paths.in_force()
        )
        if any(
            x.what == "chance" and Formula.evaluate.__name__ in x.within for x in program.effects
        ):
            remedy = "For chance that follows the seed, override a verb and use self.random."
            raise Unsupported("it draws random numbers", remedy)
        executable = _executable(internals, program, is_new=True)
        assert executable
        return _verified(internals, executable, cache.keep(key, program))


def _verified(internals: Internals, executable: Executable, entry: cache.Entry) -> Match:
    """Refuse a program that has failed a check. One of the stock rules gets its check now."""
    if not (entry.has_passed or entry.fault or entry.program.can_fail):
        try:
            if agrees_on_small_model(internals, lambda small: _executable(small, entry.program)):
                entry.note_passed()
        except Mismatch as mismatch:
            entry.note_fault(str(mismatch))
    if entry.fault:
        raise Faulty(entry.fault)
    if entry.program.can_fail:  # else it has no code of a user's
        _warn_of_side_effects(executable)
    entry.last_used = time.monotonic()
    return Match(executable, entry)


def arena_size(internals: Internals) -> int:
    """The words of memory for lists. The stock rules cannot ask for more, so it covers theirs."""
    return 2**17 + 16 * internals.state.size + 10 * internals.state.draws


def _population(internals: Internals) -> Population:
    return Population(internals.agent_class, OpinionAgent, internals.all_agents, internals.model)


def _executable(internals: Internals, program: Program, is_new: bool = False) -> Executable | None:
    """Bind and load a program. None if it does not fit, which for a new one is Unsupported."""
    try:
        executable = Executable.bind(
            program, internals, _population(internals), arena_size(internals)
        )
        if executable is None:
            raise TypeMismatch("cannot be told apart from another", REPORT_REMEDY)
        executable.load()
    except LoadError as error:
        raise Unsupported(f"its machine code cannot be loaded: {error}", REPORT_REMEDY) from None
    except TypeMismatch as misfit:
        if is_new:
            raise Unsupported(f"one of its values {misfit}", misfit.remedy) from None
        return None
    return executable


def _warn_of_side_effects(executable: Executable) -> None:
    """Warn of each verb that may change nothing, and yet changes an agent."""
    lines: dict[str, tuple[Line, bool]] = {}  # the first, and whether it only reads a defaultdict
    for what, within, line in executable.program.effects:
        verb = next((name for name in within if name in PURE_VERBS), None)
        if what == "agent" and verb and line:
            found = line, DefaultDictionary.missing.__name__ in within
            lines[verb] = min(found, lines.get(verb, found))
    for verb, (line, is_default) in sorted(lines.items()):
        remedy = (
            "Reading a defaultdict adds the key, so read it with get."
            if is_default
            else "Make the change in adopt or step."
        )
        message = (
            f"{where(executable.objects, line)}{verb} changes an agent. Measures and the dashboard "
            f"may call it too, so the run may depend on what is measured. {remedy}"
        )
        warnings.warn(message, Notice, stacklevel=2)
