"""From a text such as "mine.py:Drift" to a model's class.

This runs the code that the text names. So the text must come from the command line or a study
file, and never from a link, an upload, a saved run or a run record.
"""

import contextlib
import hashlib
import importlib
import importlib.util
import sys
from collections.abc import Iterator
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

from nbcm_mesa import catalog
from nbcm_mesa.authorship import is_by_user, is_library
from nbcm_mesa.errors import InputError, unknown, unreadable
from nbcm_mesa.inputs.sibling_modules import attach_inner_imports, loaded_from
from nbcm_mesa.inputs.tracebacks import count_as_users, naming_user_lines

if TYPE_CHECKING:
    from nbcm_mesa.model import NeighborhoodModel


class Origin(NamedTuple):
    """How a user's class was found."""

    text: str
    folder: Path  # from which paths start: the current one, or the study file's
    home: Path  # from which its modules are imported


_loaded: dict[Path, tuple[bytes, ModuleType]] = {}  # each file's source, and what it gave
_origins: dict[type, Origin] = {}


def find_model(text: str) -> "type[NeighborhoodModel]":
    """The class that "nhk", "mine.py:Drift" or "package.module:Drift" names.

    Files and modules are looked for from the current folder. Any error is an InputError.
    """
    if not catalog.names_code(text):
        return catalog.model_class(text)
    place, _, name = (text + ":" * text.endswith(".py")).rpartition(":")
    is_file = place.endswith(".py")
    home = Path(place).expanduser().resolve().parent if is_file else Path.cwd()
    module = _from_file(place) if is_file else _from_module(place)
    models = [key for key, x in vars(module).items() if _is_model(x) and is_by_user(x)]
    found: Any = getattr(module, name, None)
    if _is_model(found):
        if is_by_user(found):
            if found not in _origins:
                with _importing_from(home):
                    attach_inner_imports(found, home)
            _origins[found] = Origin(text, Path.cwd(), home)
        return found
    if found is None and not models:
        raise InputError(f"{place} has no subclass of NeighborhoodDW or NeighborhoodHK. Add one.")
    if not name:
        raise InputError(f"Name the class too: {' or '.join(f'{place}:{x}' for x in models)}.")
    if found is None:
        raise unknown(f"class in {place},", name, models)
    remedy = f"Name {' or '.join(models)}." if models else "Add a model that uses it."
    raise InputError(f"{text} is no subclass of NeighborhoodDW or NeighborhoodHK. {remedy}")


def origin_of(cls: type) -> Origin | None:
    """How `find_model` found a user's class. None for ours, and for one that Python passed."""
    return _origins.get(cls)


def _is_model(item: object) -> bool:
    shared_base = catalog.model_class("ndw").__base__
    return isinstance(item, type) and shared_base in item.__mro__[1:]


def _from_module(name: str) -> ModuleType:
    """Import a module that is in the current folder, or installed."""
    if not all(part.isidentifier() for part in name.split(".")):
        raise InputError(f"{name!r} is no .py file and no module. Write as in mine.py:Drift.")
    count_as_users(name)
    with _importing_from(Path.cwd()):
        try:
            return importlib.import_module(name)
        except ModuleNotFoundError as error:
            if not f"{name}.".startswith(f"{error.name}."):
                raise
    raise InputError(f"There is no module {name}. Install it, or name a file: mine.py:Drift.")


def _from_file(name: str) -> ModuleType:
    """Run a file as a module, unless this very source has been run already."""
    path = Path(name).expanduser().resolve()
    try:
        source = path.read_bytes()
    except OSError as error:
        raise unreadable(name, error) from error
    if path in _loaded and _loaded[path][0] == source:
        return _loaded[path][1]
    loader = SourceFileLoader(_module_name(path), str(path))
    spec = importlib.util.spec_from_loader(loader.name, loader)
    module = importlib.util.module_from_spec(spec)  # type: ignore[arg-type]
    count_as_users(module.__name__)
    sys.modules[module.__name__] = module
    try:
        with _importing_from(path.parent):
            # From the source: cached bytecode can miss an edit that keeps the file's size.
            exec(compile(source, path, "exec"), vars(module))
    except BaseException:
        del sys.modules[module.__name__]
        raise
    _loaded[path] = source, module
    return module


def _module_name(path: Path) -> str:
    """The file's own name, unless another module has it, as for `random.py`."""
    name = path.stem
    if name.isidentifier() and not is_library(name):
        if name in sys.modules:
            other = getattr(sys.modules[name], "__file__", None) or ""
        else:
            other = getattr(importlib.util.find_spec(name), "origin", None)
        if other is None or Path(other).resolve() == path:
            return name
    return f"user_model_{hashlib.sha256(bytes(path)).hexdigest()[:8]}"


@contextlib.contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """Look for modules in this folder first, as Python does for a script.

    Afterwards it is looked in last, so that its files hide none of the libraries that we import.
    """
    before = set(sys.modules)
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    try:
        with naming_user_lines():
            yield
    finally:
        sys.path.remove(str(folder))
        if str(folder) not in sys.path:
            sys.path.append(str(folder))
    for name in filter(is_library, loaded_from(folder).keys() - before):
        # It would pass for the library, so edits would go unseen, and workers would lack it.
        file = sys.modules.pop(name).__file__
        raise InputError(f"{file} has the name of one of Python's modules. Rename it.")
