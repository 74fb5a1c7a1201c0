"""What the package raises and warns, and the wording that its messages share."""

import difflib
import re
import shlex
import sys
from collections.abc import Iterable, Sequence


class InputError(ValueError):
    """Raised for a value or file that cannot be used. The message names it and the remedy.

    >>> from nbcm_mesa import InputError, NeighborhoodDW
    >>> try:
    ...     NeighborhoodDW(sigam=0.5)
    ... except InputError as error:
    ...     print(error)
    Unknown argument 'sigam'. Did you mean 'sigma'?
    """


class RuleError(ValueError):
    """Raised when a rule of your own cannot be used. The message names the rule.

    It may have given an opinion off the scale, say, or failed to compile under `compile=True`.
    """


class Notice(UserWarning):
    """The warning that something was merged, left out or ignored, or may be misread.

    `warnings.simplefilter("error", Notice)` turns each into an exception, and "ignore" hides them.
    """


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one that is."""
    names = list(known)
    by_folded = {known_name.casefold(): known_name for known_name in names}
    nearest = difflib.get_close_matches(str(name).casefold(), by_folded, n=1)
    if nearest:
        return InputError(f"Unknown {kind} {name!r}. Did you mean {by_folded[nearest[0]]!r}?")
    remedy = f"Choose from: {', '.join(names)}." if names else "There are none to choose from."
    return InputError(f"Unknown {kind} {name!r}. {remedy}")


def at_line(name: str, line: int, problem: str) -> InputError:
    """The error for one line of a file."""
    return InputError(f"{name}, line {line}: {problem}")


def unreadable(path: object, error: OSError) -> InputError:
    """The error for a file that the system cannot read."""
    return InputError(f"Cannot read {path}: {error.strerror}. Check the path.")


def unfit_reporter(detail: object) -> InputError:
    """The error for a reporter whose values are of several types."""
    return InputError(
        f"A reporter's values do not fit in one column ({detail}). Make it always return a number, "
        "always text, or always a list of them."
    )


def some(items: Sequence[object], most: int = 5) -> str:
    """The first few of `items`, quoted, and how many more there are."""
    shown = ", ".join(repr(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def shell_word(value: object) -> str:
    """The value as one word of a command, for this system's shell."""
    word = str(value)
    if sys.platform != "win32":
        return shlex.quote(word)
    if re.fullmatch(r"[\w./\\:=+-]+", word):
        return word
    if re.search('[$`"“”„]', word):  # these need single quotes, which only PowerShell knows
        return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"  # noqa: RUF001
    return '"' + re.sub(r"\\+$", r"\g<0>\g<0>", word) + '"'  # a last backslash would escape it


def counted(number: int, noun: str) -> str:
    """For example "1 tie" or "1,200 ties"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
