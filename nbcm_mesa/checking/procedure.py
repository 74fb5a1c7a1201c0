"""The checks. Each runs the model in another way, and compares that with a first run in Python."""

import contextlib
import dataclasses
import inspect
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

from nbcm_mesa.checking import processes, sizes
from nbcm_mesa.checking.causes import Surroundings
from nbcm_mesa.checking.processes import Parcel, Reply, Request
from nbcm_mesa.checking.report import Finding, Report
from nbcm_mesa.checking.traces import LATER_SECONDS, Subject, Trace
from nbcm_mesa.errors import InputError, RuleError, counted
from nbcm_mesa.inputs.seeds import choose_seed
from nbcm_mesa.jit.lookup import Faulty
from nbcm_mesa.jit.policy import CANNOT_COMPILE
from nbcm_mesa.mesa_adapter import inspection
from nbcm_mesa.mesa_adapter.internals import advance_quietly
from nbcm_mesa.mesa_adapter.saving.own_code import is_record_class
from nbcm_mesa.mesa_adapter.view import ModelView
from nbcm_mesa.model import NeighborhoodModel, load
from nbcm_mesa.parallel.isolation import isolated

SEED = "One seed gives one run"
PROCESS = "Another process gives the same run"
MEASURING = "Measuring changes nothing"
COMPILED = "The compiled run is Python's"
SAVED = "A saved run goes on the same"
_IN_PYTHON = "The model runs in Python, which is slower but as right"
_CLAIMS = SEED, PROCESS, MEASURING, COMPILED, SAVED

_ENOUGH_TICKS = 20  # with fewer, a smaller version is tried
_PILOT_LIMIT, _LATER_LIMIT = 6.0, 20.0  # seconds, after which another process is ended
_NEVER = 10**15  # ticks between two records
_OUR_FAULT = f"{Faulty.REMEDY} Meanwhile, pass compile=False."


def check(model_class: type[NeighborhoodModel], /, **arguments: object) -> Report:
    """Check whether a model's runs can be repeated, in about half a minute.

    It checks that one seed gives one run, also in another process; that measuring changes nothing;
    that the compiled run is Python's; and that a saved run goes on the same. A long run is checked
    in its first ticks, and a large model with fewer agents.

    Parameters
    ----------
    model_class : type
        `NeighborhoodDW`, `NeighborhoodHK`, or a subclass.
    **arguments
        The model's. Only the rules that these put to use are checked. The seed is 1 if not given.

    Returns
    -------
    Report
        It prints what has passed, and for each failure what differed first and the likely remedy.
        It is true only if the model has passed.

    Examples
    --------
    >>> from nbcm_mesa import NeighborhoodDW, check
    >>> bool(check(NeighborhoodDW, network="karate", max_steps=20))
    True
    """
    if not (isinstance(model_class, type) and issubclass(model_class, NeighborhoodModel)):
        raise InputError(
            f"check takes a model's class, and then its arguments, not {model_class!r}. Write as "
            "in check(NeighborhoodDW, agent_class=Mine)."
        )
    if processes.IS_CHILD in os.environ:  # a module that calls this is being imported for a check
        raise InputError('Call check under `if __name__ == "__main__":`.')
    notices: dict[str, str] = {}
    with (
        isolated({}),
        open(os.devnull, "w", encoding="utf-8") as nowhere,  # noqa: PTH123
        contextlib.redirect_stdout(nowhere),  # a rule's `print` would bury the report
    ):
        subject, parcel, pilot = _sized(Subject(model_class, _seeded(model_class, arguments)))
        if pilot.is_too_slow:
            remedy = "Pass arguments that make the model smaller, or its ticks quicker."
            slow = Finding(
                SEED, "skipped", "Running and measuring it in Python took too long.", remedy
            )
            return Report(
                model_class.__name__, (slow, *(Finding(x, "skipped") for x in _CLAIMS[1:]))
            )
        with isolated(notices):
            checks = _Checks(subject, parcel, pilot)
        findings = checks.findings()
    return Report(checks.heading(), findings, (*checks.remarks(), *notices.values()))


def _seeded(model_class: type, arguments: dict[str, object]) -> dict[str, object]:
    """The arguments with a whole number as the seed, under the name that the class takes."""
    rest = dict(arguments)
    rng, seed = rest.pop("rng", None), rest.pop("seed", None)
    known, own = (inspect.signature(x).parameters for x in (model_class, model_class.__init__))  # type: ignore[misc]
    names = [name for names in (own, known) for name in ("rng", "seed") if name in names]
    if not names:
        return arguments
    return rest | {names[0]: 1 if rng is None and seed is None else choose_seed(rng, seed)}


def _sized(subject: Subject) -> tuple[Subject, Parcel | None, Reply]:
    """Find a version that is quick enough, by pilot runs in processes that can be ended."""
    found = None
    for version in sizes.versions(subject):
        if found and not version.note:  # a large model's true size is for when no other works
            break
        *_, reply = trial = _pilot(version)
        if (run := reply.fresh) and run.error and version.note:
            continue
        is_short = run and run.is_cut_short and run.ticks < _ENOUGH_TICKS
        is_slow = reply.is_too_slow or reply.seconds_to_measure * _ENOUGH_TICKS > LATER_SECONDS
        if not (is_short or is_slow):
            return trial
        if not (found and reply.is_too_slow):
            found = trial
    return found or trial


def _pilot(subject: Subject) -> tuple[Subject, Parcel | None, Reply]:
    """Run the subject in another process, for as many ticks as there is time for."""
    try:
        parcel = processes.packed(subject)
    except Exception as error:  # a user's object may raise anything
        return subject, None, Reply(problem=str(error))
    with processes.started(Request(parcel, None, _PILOT_LIMIT), 1) as process:
        reply = process.reply()
    if reply.fresh and reply.fresh.error.startswith("KeyError") and not subject.keeps_measures:
        return _pilot(dataclasses.replace(subject, keeps_measures=True))  # a rule may read them
    return subject, parcel, reply


class _Checks:
    """The checks of one subject. Making this does the first run, and raises whatever that does."""

    def __init__(self, subject: Subject, parcel: Parcel | None, pilot: Reply) -> None:
        self._subject, self._parcel, self._pilot = subject, parcel, pilot
        before = Surroundings(subject)
        self._model = subject.build()  # kept, so that later runs' agents get other addresses
        ticks = pilot.fresh.ticks if pilot.fresh and not pilot.fresh.error else None
        self._first = Trace().follow(self._model, ticks and max(ticks, 2))
        self._ticks, self._changes = self._first.ticks, before.changes(Surroundings(subject))

    def heading(self) -> str:
        """What has been run."""
        model, ticks = self._model, counted(self._ticks, "tick")
        extent = f"its first {ticks}" if model.running else f"the whole run of {ticks}"
        size = counted(model.n_agents, "agent")
        return f"{type(model).__name__}: {size}, seed {model.seed}, {extent}"

    def remarks(self) -> list[str]:
        """What the checks have not covered."""
        found = [self._subject.note] if self._subject.note else []
        ticks = ModelView(self._model).arguments["interventions"] or ()
        if later := [tick for tick in ticks if tick >= self._ticks and self._model.running]:
            found.append(
                f"The check did not get past the intervention after tick {later[0]:,}. To have it "
                "checked, give it an earlier tick."
            )
        return found

    def findings(self) -> tuple[Finding, ...]:
        """Make the checks. Unless a run repeats, no other difference could be told from chance."""
        if (seed := self._seed()).status != "passed":
            return seed, *(Finding(claim, "skipped") for claim in _CLAIMS[1:])
        with contextlib.ExitStack() as stack:
            file = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "run.nbcm"
            saved, other = self._saved(file), None
            if self._parcel and self._pilot.fresh:
                to_resume = file if saved.status == "passed" else None
                request = Request(self._parcel, self._ticks, _LATER_LIMIT, to_resume)
                other = stack.enter_context(processes.started(request, 2))
            measuring, compiled = self._measuring(), self._compiled()
            reply = other.reply() if other else self._pilot
        process = self._process(reply)
        if process.status == "passed" and reply.resumed:
            saved = self._compare(SAVED, reply.resumed, "in a new process", self._lost_state())
        return seed, process, measuring, compiled, saved

    def _run(
        self, start: Callable[[], NeighborhoodModel], **options: Callable[..., object]
    ) -> Trace:
        """Follow the model that `start` gives. An error is a difference from the first run."""
        trace = Trace()
        try:
            trace.follow(start(), self._ticks, **options)
        except Exception as error:
            trace.fail(error)
        return trace

    def _compare(
        self, claim: str, trace: Trace, where: str, remedy: str, usual: str = "in the first run"
    ) -> Finding:
        """Compare a run with the first. `where` and `usual` tell the two apart."""
        for tick, (what, first, second) in self._first.differences(trace):
            when = f"After tick {tick:,}" if tick else "At the start (tick 0)"
            detail = f"{when}, {what} was {first} {usual}, and {second} {where}."
            return Finding(claim, "failed", detail, remedy)
        if trace.error:
            detail = f"There was an error {where}, after tick {trace.ticks:,}: {trace.error}"
            return Finding(claim, "failed", detail, remedy)
        if trace.ticks < self._ticks:
            return Finding(claim, "passed", f"There was time to compare {trace.ticks:,} ticks.")
        return Finding(claim, "passed")

    def _seed(self) -> Finding:
        again = self._run(self._subject.build)
        remedy = self._changes or (
            "Look for a generator without the model's seed, such as np.random.default_rng(), for "
            "the time of day, and for a loop over a set of agents, whose order changes. Use "
            "self.random or self.rng, and keep agents in a list or a dictionary."
        )
        if again.seed not in (None, self._first.seed):
            remedy = (
                f"{self._subject.model_class.__name__} drops its seed. Give its __init__ "
                "**arguments, and pass them on: super().__init__(**arguments)."
            )
        return self._compare(SEED, again, "in the second", remedy)

    def _process(self, reply: Reply) -> Finding:
        remedy = self._changes or (
            "A set of text has another order in each process, and hash() another value: loop over "
            "sorted(...) instead. Or your file draws random numbers as it is imported, or it or "
            "one of its variables has been changed since then."
        )
        for trace in filter(None, (self._pilot.fresh, reply.fresh)):
            finding = self._compare(PROCESS, trace, "in another", remedy, "in this process")
            if finding.status == "failed":
                return finding
        if reply.problem:
            detail = f"The model could not be run in another process: {reply.problem}"
            remedy = "Keep open files, locks and connections out of its arguments and its classes."
            return Finding(PROCESS, "skipped", detail, remedy)
        return Finding(PROCESS, "passed")

    def _measuring(self) -> Finding:
        def measure(model: NeighborhoodModel) -> None:
            # Only this measure calls a user's rules, and the others would use up the time.
            model.measure("all" if model.steps <= _ENOUGH_TICKS else "discordant_edges")
            model.datacollector.collect(model)

        if inspection.reported_now(self._model):
            unrecorded = self._run(lambda: self._subject.build(record_every=_NEVER))
            remedy = (
                "A reporter changes the model, or draws from its random generators. Let it only "
                "read, and give it a generator of its own if it needs one. If a rule reads the "
                "data collector, keep what it needs in an attribute instead."
            )
            finding = self._compare(MEASURING, unrecorded, "without them", remedy, "with reporters")
            if finding.status == "failed":
                return finding
        remedy = (
            "Measuring calls rejects, distance_to, neighborhood_opinion, the scheduler's "
            "is_discordant and your reporters, so those must change nothing. Move the change into "
            "adopt, on_cut_off or step, and read a defaultdict with get."
        )
        measured = self._run(self._subject.build, after_tick=measure)
        return self._compare(MEASURING, measured, "when measured", remedy, "when left alone")

    def _compiled(self) -> Finding:
        """Run compiled tick by tick, and then with many ticks in each call, as a sweep does."""

        def start(record_every: int = 1) -> NeighborhoodModel:
            inspection.set_compile(model := self._subject.build(record_every), True)
            return model

        def compare(trace: Trace) -> Finding:
            return self._compare(COMPILED, trace, "compiled", _OUR_FAULT, "in Python")

        by_tick, at_once = Trace(), Trace()
        has_records = self._subject.keeps_measures or inspection.reported_now(self._model)
        try:
            by_tick.follow(start(), self._ticks)
            advance_quietly(model := start(1 if has_records else _NEVER), by_tick.ticks)
            at_once.record(model)
        except Exception as error:
            by_tick.fail(error)
            if isinstance(error, RuleError) and Faulty.CAUSE in str(error):
                return Finding(COMPILED, "failed", str(error))
            _, refused, reason = by_tick.error.partition(CANNOT_COMPILE)
            if refused and not any(self._first.differences(by_tick)):
                return Finding(_IN_PYTHON, "remark", reason.strip())
        finding, whole = compare(by_tick), compare(at_once)
        return whole if whole.status == "failed" and finding.status != "failed" else finding

    def _saved(self, file: Path) -> Finding:
        """Save a run half way, and go on from the file."""
        try:
            advance_quietly(model := self._subject.build(), self._ticks // 2)
            model.save(file)
        except InputError as error:
            return Finding(SAVED, "failed", str(error))
        code = inspection.code_of(model)
        classes = list(filter(is_record_class, map(type, self._subject.arguments.values())))
        advance_quietly(model, self._ticks - model.steps)  # whatever a file lacks is now far ahead
        resumed = self._run(lambda: load(file, **code, classes=classes))
        return self._compare(SAVED, resumed, "in the loaded run", self._lost_state())

    def _lost_state(self) -> str:
        return self._changes or (
            "A file holds the attributes of the model, its scheduler and its agents, but not those "
            "of a class, nor globals, the order of a set, or Mesa's scheduled events. Keep all "
            "that changes in such attributes, and loop over sorted(...) in place of a set."
        )
