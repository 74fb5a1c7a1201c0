"""Foreign calls: to the very C functions that Python and NumPy use, and back into Python."""

import ctypes
import functools
import sys

import numpy as np

from nbcm_mesa.compiler.arithmetic import word_as
from nbcm_mesa.compiler.inlining import operation
from nbcm_mesa.compiler.registry import accessor, intrinsic
from nbcm_mesa.compiler.translation import Translation
from nbcm_mesa.compiler.types import FLOAT, INT, NONE, Value, constant

POLL, THREADS = "poll", "threads"  # requests that the Executable answers itself
_ITERATIONS_PER_POLL = 2**24
_MOST_NUMBERS = 8  # in a request, which begins with its own number and their count


class _Ufunc(ctypes.Structure):
    """The beginning of NumPy's public PyUFuncObject."""

    _fields_ = (
        ("head", ctypes.c_byte * object.__basicsize__),
        ("counts", ctypes.c_int * 4),
        ("functions", ctypes.POINTER(ctypes.c_void_p)),
        ("data", ctypes.POINTER(ctypes.c_void_p)),
    )


@functools.cache
def _library(name: str) -> ctypes.CDLL:
    """Open NumPy's library of distributions for "generator", or else the C runtime."""
    if name == "generator":
        return ctypes.CDLL(sys.modules[np.random.Generator.__module__].__file__)
    return ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)


def address(symbol: str) -> int:
    """Resolve a symbol such as "nbcm.c.exp". Return 0 if this installation lacks it."""
    _, library, name = symbol.split(".")
    if library not in ("ufunc", "ufunc_data"):
        return ctypes.cast(getattr(_library(library), name, 0), ctypes.c_void_p).value or 0
    ufunc = getattr(np, name)
    if (types := "d" * ufunc.nin + "->d") not in ufunc.types:
        return 0
    loops, index = _Ufunc.from_address(id(ufunc)), ufunc.types.index(types)
    if library == "ufunc_data":
        return (loops.data[index] if loops.data else 0) or 0
    return loops.functions[index] or 0


def _symbol(t: Translation, library: str, name: str) -> str:
    """Name a C function under our own prefix, so that LLVM cannot substitute its version."""
    symbol = f"nbcm.{library}.{name}"
    if not address(symbol):
        t.refuse(f"it calls {name}, whose machine code was not found")
    return symbol


def _typed_word(t: Translation, value: Value) -> str:
    """Spell a number as an LLVM argument, such as "double %w7"."""
    if issubclass(value.cls, float):
        return f"double {word_as(t, value, float)}"
    return f"i64 {word_as(t, value, int)}"


def _stack_buffer(t: Translation, name: str, words: list[str]) -> str:
    """Store these words side by side on the stack, and return their address."""
    start = t.hoist(f"alloca [{_MOST_NUMBERS + 2} x i64] ; {name}")
    for index, word in enumerate(words):
        t.write(f"store {word}, ptr {t.emit(f'getelementptr i64, ptr {start}, i64 {index}')}")
    return start


@intrinsic
def c_math(t: Translation, name: Value, *numbers: Value) -> Value:
    """Call a function of C's math library on floats."""
    arguments = [_typed_word(t, t.apply(float, number)) for number in numbers]
    symbol, attributes = _symbol(t, "c", name.constant), "memory(none) nounwind willreturn"
    return Value(FLOAT, (t.call_external("double", symbol, *arguments, attributes=attributes),))


@accessor
def bit_generator_address(generator: np.random.Generator) -> int:
    return generator.bit_generator.ctypes.bit_generator.value or 0


@intrinsic
def c_draw(t: Translation, name: Value, result: Value, *arguments: Value) -> Value:
    """Call a function of NumPy's C interface to its distributions."""
    t.effect("other")
    typ, symbol = FLOAT if result.constant is float else INT, _symbol(t, "generator", name.constant)
    typed = [_typed_word(t, argument) for argument in arguments]
    return Value(typ, (t.call_external(typ.words[0], symbol, *typed, attributes="nounwind"),))


def _run_ufunc(
    t: Translation, name: Value, rows: list[str], sizes: list[str], steps: list[str]
) -> None:
    """Call a ufunc's inner loop for floats, on these addresses, sizes and strides."""
    arguments = {"rows": rows, "sizes": sizes, "steps": steps}
    addresses = [f"ptr {_stack_buffer(t, *argument)}" for argument in arguments.items()]
    data = "null"
    if address(f"nbcm.ufunc_data.{name.constant}"):  # a generic loop, which is told what to call
        data = f'@"{_symbol(t, "ufunc_data", name.constant)}"'
        t.declarations.add(f"declare void {data}()")
    t.call_external(
        "void", _symbol(t, "ufunc", name.constant), *addresses, f"ptr {data}", attributes="nounwind"
    )


@intrinsic
def c_ufunc(t: Translation, name: Value, step: Value, *numbers: Value) -> Value:
    """Run a ufunc's own loop on one element. It may round otherwise than C's function.

    The loop is told that operands lie `step` bytes apart. With 0 it takes them for single numbers,
    for which it may have fast paths.
    """
    words = [_typed_word(t, t.apply(float, number)) for number in numbers]
    buffers = [_stack_buffer(t, f"operand {index}", [word]) for index, word in enumerate(words)]
    buffers.append(_stack_buffer(t, "result", []))
    steps = [_typed_word(t, step)] * len(words) + ["i64 8"]
    _run_ufunc(t, name, [f"ptr {buffer}" for buffer in buffers], ["i64 1"], steps)
    return Value(FLOAT, (t.emit(f"load double, ptr {buffers[-1]}"),))


@intrinsic
def c_sum(t: Translation, size: Value, row: Value) -> Value:
    """Sum the floats at an address, as NumPy does."""
    total = f"ptr {_stack_buffer(t, 'result', ['double 0.0'])}"
    steps = ["i64 0", "i64 8", "i64 0"]
    _run_ufunc(
        t, constant("add"), [total, _typed_word(t, row), total], [_typed_word(t, size)], steps
    )
    return Value(FLOAT, (t.emit(f"load double, {total}"),))


@intrinsic
def c_dot(t: Translation, size: Value, step: Value, *rows: Value) -> Value:
    """Take NumPy's dot product of the floats at two addresses, which lie `step` bytes apart."""
    total = f"ptr {_stack_buffer(t, 'result', ['double 0.0'])}"
    operands, steps = [*(_typed_word(t, row) for row in rows), total], [_typed_word(t, step)] * 2
    _run_ufunc(
        t, constant("vecdot"), operands, ["i64 1", _typed_word(t, size)], ["i64 0"] * 3 + steps
    )
    return Value(FLOAT, (t.emit(f"load double, {total}"),))


def call_address(t: Translation, function: Value, *numbers: Value) -> Value:
    """Call a C function from floats to a float, which reads nothing else."""
    t.inference.set_flag("can fail")
    t.probe()
    arguments = ", ".join(_typed_word(t, number) for number in numbers)
    target = t.emit(f"inttoptr i64 {function.words[0]} to ptr")
    return Value(FLOAT, (t.emit(f"call double {target}({arguments}) memory(none) nounwind"),))


def _request(t: Translation, key: object, numbers: list[Value], attributes: str = "") -> Value:
    """Call back into Python with a request's number and its floats, and return the answer."""
    if len(numbers) > _MOST_NUMBERS:
        t.refuse("it passes too many numbers at once")
    number = t.requests.setdefault(key, len(t.requests))
    words = [_typed_word(t, t.apply(float, value)) for value in numbers]
    buffer = _stack_buffer(t, "request", [f"i64 {number}", f"i64 {len(numbers)}", *words])
    status = t.emit(f"call i64 %python(ptr {buffer}) {attributes}")
    t.exit_unless(t.emit(f"icmp eq i64 {status}, 0"), f"ret i64 {status}")
    return Value(FLOAT, (t.emit(f"load double, ptr {buffer}"),))


@intrinsic
def in_python(t: Translation, owner: Value, name: Value, *numbers: Value) -> Value:
    """Have Python call a module's function, or a method of a guarded object, on floats."""
    target = owner.constant if isinstance(owner.constant, str) else t.guards.number(owner.constant)
    t.effect("other")  # so no thread is given this
    return _request(t, (target, name.constant), list(numbers))


@intrinsic
def in_threads(t: Translation, task: Value, size: Value, threads: Value) -> Value:
    """Run a task of this program on parts of the range up to `size`, side by side."""
    return _request(t, THREADS, [task, size, threads])


@operation("poll")
def _poll(t: Translation) -> Value:
    """Let Python see a Ctrl-C now and then, in case a user's loop never ends."""
    if "%rounds = alloca i64" not in t.entry.lines:
        t.entry.lines.extend(
            ["%rounds = alloca i64", f"store i64 {_ITERATIONS_PER_POLL}, ptr %rounds"]
        )
    left = t.emit(f"sub i64 {t.emit('load i64, ptr %rounds')}, 1")
    t.write(f"store i64 {left}, ptr %rounds")
    early, due = t.fork(t.emit(f"icmp ne i64 {left}, 0"), is_likely=True)
    t.resume([due])
    t.write(f"store i64 {_ITERATIONS_PER_POLL}, ptr %rounds")
    _request(t, POLL, [], "cold memory(argmem: readwrite, inaccessiblemem: readwrite)")
    t.resume([early, t.leave()])
    return NONE
