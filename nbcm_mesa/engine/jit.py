"""How the package compiles, and two operations that Numba lacks."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

# Without `_nrt`, passing the state to a helper costs no reference counting, but a function cannot
# allocate. There is no fastmath: the same seed must give the same bits on every processor.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def _source_digest() -> str:
    here = Path(__file__).parent
    files = [here.parent / "rules.py", *sorted(here.glob("*.py"))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:8]


_DIGEST = _source_digest()


def inline(function: Function) -> Function:
    """Compile a helper into the compiled functions that call it. Python cannot call it."""
    options: Any = {**_OPTIONS, "_nrt": False, "forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def compiled(function: Function, **options: bool) -> Function:
    """Compile a function that Python can call too, and keep the result on disk."""
    # Numba notices changes to a function's own file only. The digest in its name covers the rest.
    function.__qualname__ += f"_{_DIGEST}"
    settings: Any = {**_OPTIONS, "_nrt": False, "nogil": True, **options}
    try:
        return cast(Function, numba.njit(cache=True, **settings)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        return cast(Function, numba.njit(**settings)(function))


def shared(function: Function) -> Function:
    """Compile a hot helper that the kernel inlines and the agents call from Python."""
    return compiled(function, forceinline=True)


def allocating(function: Function) -> Function:
    """Compile a function that makes arrays of its own."""
    return compiled(function, _nrt=True)


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], index, types.intp)
        address = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, *map(cgutils.int32_t, (0, 3, 1))])  # read, keep, data

    return types.none(array, index), generate


def _call(_: Any, address: Any, numbers: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * len(numbers))
        function = builder.inttoptr(arguments[0], kind.as_pointer())
        return builder.call(function, cgutils.unpack_tuple(builder, arguments[1]))

    return types.float64(address, numbers), generate


# prefetch(array, flat_index): start loading an element that is needed soon. It cannot fault.
prefetch: Any = intrinsic(_prefetch)
# call(address, floats): call a user's compiled rule. By address, so that the cached kernel serves.
call: Any = intrinsic(_call)
