"""Whose a function or class is: the package's, a published model's, a library's or a user's."""

import site
import sys
from types import FunctionType, ModuleType

_LIBRARIES = {"nbcm_mesa", "mesa", "networkx", "numba", "numpy", "pandas", "scipy"}
_LIBRARIES |= sys.stdlib_module_names
_INSTALLED = (*site.getsitepackages(), site.getusersitepackages())
_PRIVATE = "nbcm_mesa.state.", "nbcm_mesa.mesa_adapter.", "nbcm_mesa.jit."
_DEFINITIONS = FunctionType, type, ModuleType, property  # and not a wrapper around one


def module_of(item: object) -> str:
    """The name of the module that defines it. A wrapper that a user has written is the user's."""
    item = item.fget if isinstance(item, property) else item
    if type(item) is FunctionType:
        return str(item.__globals__.get("__name__"))
    return item.__name__ if isinstance(item, ModuleType) else str(getattr(item, "__module__", None))


def is_shipped(item: object) -> bool:
    """Whether it comes with this package, be it in a published model."""
    return isinstance(item, _DEFINITIONS) and module_of(item).startswith("nbcm_mesa.")


def is_stock(item: object) -> bool:
    """Whether it is this package's own, and not a published model's."""
    return is_shipped(item) and not module_of(item).startswith("nbcm_mesa.classics.")


def is_private(item: object) -> bool:
    """Whether it is a definition, or a module's globals, from the layers that users never touch."""
    module = item.get("__name__") if type(item) is dict else is_shipped(item) and module_of(item)
    return isinstance(module, str) and module.startswith(_PRIVATE)


def is_library(module: str) -> bool:
    """Whether a module is part of Python, of this package or of one that it stands on."""
    return module.partition(".")[0] in _LIBRARIES


def is_installed_file(file: str) -> bool:
    """Whether a file lies among this Python's installed packages."""
    return file.startswith(_INSTALLED)


def is_extension(item: object) -> bool:
    """Whether it extends the stock rules: a user's code, or a published model's, treated alike."""
    return not is_stock(item) if is_shipped(item) else not is_library(module_of(item))


def is_by_user(item: object) -> bool:
    """Whether a user has written it. Unlike `is_extension`, this leaves out published models."""
    return is_extension(item) and not is_shipped(item)
