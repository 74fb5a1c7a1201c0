"""Naming the line of a user's code at which an error arose, in place of a traceback."""

import contextlib
import inspect
import re
import traceback
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType

from nbcm_mesa.authorship import is_installed_file, is_library
from nbcm_mesa.errors import InputError, RuleError

_named_modules: set[str] = set()


def count_as_users(module: str) -> None:
    """Take this module's package for the user's own code, even if it is installed."""
    _named_modules.add(module)


def user_line(error: BaseException, *own_modules: str) -> str:
    """The place in a user's code that is to blame, such as "mine.py, line 12", or "" for none.

    The packages of `own_modules` count as the user's, even if they are installed.
    """
    if isinstance(error, SyntaxError) and Path(error.filename or "").suffix == ".py":
        return _place(str(error.filename), error.lineno or 1)
    named = {name.partition(".")[0] for name in (*_named_modules, *own_modules)}

    def place(code: CodeType, names: Mapping[str, object], line: int) -> str:
        module, file = str(names.get("__name__")), code.co_filename
        is_others = is_installed_file(file) and module.partition(".")[0] not in named
        is_users = file.endswith(".py") and not (is_library(module) or is_others)
        return _place(file, line) if is_users else ""

    frames = list(traceback.walk_tb(error.__traceback__))[::-1]  # the innermost first
    calls = [place(frame.f_code, frame.f_globals, line) for frame, line in frames]
    if calls and calls[0]:
        return calls[0]
    # A method that takes the wrong arguments, or has returned a bad value, has no frame.
    methods = _methods_named_in(str(error))
    places = {place(x.__code__, x.__globals__, x.__code__.co_firstlineno) for x in methods} - {""}
    if len(places) == 1:
        return places.pop()
    if not any(calls):
        return ""
    at = calls.index(next(filter(None, calls)))
    # What `super().__init__` refuses is a flag or a file, which that line has only passed on.
    is_init = all(frame.f_code.co_name == "__init__" for frame, _ in frames[at - 1 : at + 1])
    return "" if is_init and isinstance(error, InputError) else calls[at]


def _methods_named_in(message: str) -> Iterator[FunctionType]:
    """The methods of all classes that fit a message's start, as in "Loyal.accepts() takes"."""
    if found := re.match(r"(?:\S+\.)?(\w+)\.(\w+)(?:\(\))? ", message):
        classes: list[type] = [object]
        while classes:
            cls = classes.pop()
            children: list[type] = type.__subclasses__(cls)
            classes += [child for child in children if child.__base__ is cls]  # each once
            if cls.__name__ == found[1]:
                method = inspect.getattr_static(cls, found[2], None)
                yield from [method] if isinstance(method, FunctionType) else ()


def _place(file: str, line: int) -> str:
    with contextlib.suppress(ValueError, OSError):
        file = str(Path(file).relative_to(Path.cwd()))
    return f"{file}, line {line}"


def describe_error(error: BaseException) -> str:
    """An error's kind and message, on one line where the message has one."""
    if isinstance(error, InputError | RuleError):
        return str(error)
    message = error.msg if isinstance(error, SyntaxError) else str(error)
    text = f"{type(error).__name__}: {message}".removesuffix(": ")
    return " ".join([text, *getattr(error, "__notes__", ())])


@contextlib.contextmanager
def naming_user_lines() -> Iterator[None]:
    """Turn an error that arose in a user's code into an InputError that names the line."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if not (place := user_line(error)):
            raise
        raise InputError(f"{place}: {describe_error(error)}") from error
