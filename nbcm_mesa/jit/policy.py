"""Deciding whether a model runs compiled, and telling the user where it cannot."""

import collections
import warnings

from nbcm_mesa.compiler.executable import Executable
from nbcm_mesa.compiler.layouts import TypeMismatch
from nbcm_mesa.compiler.translation import Unsupported
from nbcm_mesa.errors import Notice, RuleError
from nbcm_mesa.jit import lookup, tasks
from nbcm_mesa.jit.checks import Checks
from nbcm_mesa.mesa_adapter.internals import Internals

CANNOT_COMPILE = "These rules cannot be compiled."  # how the error begins under compile=True
_SECONDS_TO_COMPILE = 2.0  # about what it takes, so it pays once Python would need as long
_MOST_FALLBACKS_IN_A_ROW = 8  # each wastes a compiled tick, so then Python takes over
# What this process has spent in Python, by key: many short runs add up too.
_SECONDS: collections.defaultdict[str, float] = collections.defaultdict(float)


class CompilePolicy:
    """Holds one model's executable, and replaces or drops it when the rules change.

    The package's own rules are compiled at once. A user's wait until that pays.
    """

    def __init__(self, internals: Internals) -> None:
        self._internals = internals
        self._executable: Executable | None = None
        self.checks = Checks(internals)
        self.is_held = False  # no code of the user's has run since the executable was loaded
        self.measuring_draws = False  # whether counting discord draws random numbers
        self._key = lookup.STOCK
        self._edits = -1  # only after an edit can the stock rules need a larger arena
        self._searched = False  # the cache has nothing for this key
        self._refusal = ""  # why this key cannot be compiled
        self._last_fallback, self._fallbacks_in_a_row = "", 0
        self._seconds, self._has_told = 0.0, False

    def loaded(self) -> Executable | None:
        """The executable in use, ready to run, if it still fits the model."""
        internals, executable = self._internals, self._executable
        if executable and (self.is_held or (executable.is_current() and not internals.obstacle)):
            try:
                is_edited, self._edits = self._edits != internals.edits, internals.edits
                executable.load(lookup.arena_size(internals) if is_edited else 0)
            except TypeMismatch:
                return None
            self.is_held = True
            return executable
        return None

    def executable(self, seconds_ahead: float) -> Executable | None:
        """One that is ready to run, or None for Python, which needs `seconds_ahead` at least."""
        if executable := self.loaded():
            return executable
        internals = self._internals
        self._drop()
        if internals.arguments["compile"] is False:
            return None
        if (key := lookup.key_of(internals)) != self._key:
            self._key, self._searched, self._refusal = key, False, ""
        self._refusal = internals.obstacle or self._refusal
        if not self._refusal:
            self._look_for_executable(seconds_ahead)
        if self._refusal:
            self._tell(self._refusal, seconds_ahead)
        return self._executable

    def _look_for_executable(self, seconds_ahead: float) -> None:
        """Take a program from the cache, or compile one if that pays. Note any refusal."""
        internals, key = self._internals, self._key
        pays = max(_SECONDS[key], self._seconds) + seconds_ahead >= _SECONDS_TO_COMPILE
        found = None
        try:
            found = None if self._searched else lookup.cached_executable(internals, key)
            is_forced = internals.arguments["compile"] is True
            if not found and (pays or is_forced or lookup.has_shipped_verbs(internals)):
                found = lookup.new_executable(internals, key)
                _SECONDS[key] = self._seconds = 0
        except Unsupported as refusal:
            self._refusal, self._seconds = str(refusal), _SECONDS_TO_COMPILE
            _SECONDS[key] = -10 * _SECONDS_TO_COMPILE  # trying again takes time too
        self._executable = executable = found.executable if found else None
        self._searched, self.is_held = not found, bool(found)
        if found:
            self.checks.use(*found)
        self.measuring_draws = executable is not None and any(
            effect.what == "chance" and tasks.count_discord.__name__ in effect.within
            for effect in executable.program.effects
        )

    def release(self) -> None:
        """Give Python the values that the executable holds, before a user's code runs."""
        if self._executable:
            self._executable.release()
        self.is_held = False

    def _drop(self) -> None:
        """Stop using the executable."""
        self.release()
        self._executable, self.measuring_draws = None, False

    def note_success(self, task: int) -> None:
        """Note that compiled code has finished a task."""
        if task == tasks.TICKS:
            self._fallbacks_in_a_row = 0

    def note_fallback(self, reason: str, task: int) -> None:
        """Note that compiled code has handed a task to Python. After many in a row, drop it."""
        self._last_fallback = f"{reason}. Python has to do each tick in which that happens."
        self._fallbacks_in_a_row += task == tasks.TICKS
        if self._fallbacks_in_a_row >= _MOST_FALLBACKS_IN_A_ROW:
            self._drop()
            self._refusal = self._last_fallback

    def note_mismatch(self, difference: str, affected: str) -> None:
        """Report a failed check, and leave the rest of the run to Python."""
        self._drop()
        self._refusal, self._has_told = str(lookup.Faulty(difference)), True
        self.checks.note_fault(difference)
        if self._internals.arguments["compile"] is True:
            raise RuleError(f"{CANNOT_COMPILE} {_sentence(self._refusal)} {affected}")
        message = f"{_sentence(self._refusal)} The run goes on in Python. {affected}"
        warnings.warn(message, Notice, stacklevel=2)

    def note_python(self, seconds: float) -> None:
        """Add to the time spent in Python, which decides when compiling pays."""
        self._seconds += seconds
        _SECONDS[self._key] += seconds
        if self._executable and self._seconds >= _SECONDS_TO_COMPILE:
            self._warn(self._last_fallback)

    def _tell(self, obstacle: str, seconds_ahead: float) -> None:
        """Say why the rules cannot be compiled, if that was asked for or would save time."""
        if self._internals.arguments["compile"] is True:
            raise RuleError(f"{CANNOT_COMPILE} {_sentence(obstacle)}")
        if self._seconds + seconds_ahead >= _SECONDS_TO_COMPILE:
            self._warn(obstacle)

    def _warn(self, obstacle: str) -> None:
        """Give the Notice that the rules run in Python, once per model."""
        if not self._has_told:
            self._has_told = True
            formulas = self._internals.own_formulas
            is_one_formula = len(formulas) == 1 and lookup.has_shipped_verbs(self._internals)
            subject = f"{formulas[0].name} runs" if is_one_formula else "These rules run"
            message = f"{subject} in Python, which is much slower. {_sentence(obstacle)}"
            warnings.warn(message, Notice, stacklevel=2)


def _sentence(text: str) -> str:
    """Capitalize a message, unless it begins with a file's name."""
    return text if ", line " in text else text[0].upper() + text[1:]
