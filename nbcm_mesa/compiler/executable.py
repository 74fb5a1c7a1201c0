"""Running a compiled program for one root object: its values go in, it runs, and they come back."""

import ctypes
import importlib
import itertools
import time
import weakref
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, NoReturn, TypeGuard

import numpy as np

from nbcm_mesa.compiler import heap, native
from nbcm_mesa.compiler.binding import Binding, bind
from nbcm_mesa.compiler.coverage import Coverage
from nbcm_mesa.compiler.ffi import POLL, THREADS, bit_generator_address
from nbcm_mesa.compiler.guards import AccessPath, Variable, assign, follow
from nbcm_mesa.compiler.layouts import TypeMismatch
from nbcm_mesa.compiler.marshal import ArenaFull, Labels, Marshaller, Population, Words
from nbcm_mesa.compiler.program import Program, Slot
from nbcm_mesa.compiler.remedies import NO_REMEDY
from nbcm_mesa.compiler.translation import where
from nbcm_mesa.compiler.types import MISSING, Buffer, Constant, Scalar
from nbcm_mesa.compiler.watch import Watch

_RAISED = -2  # a program's status after a callback has raised
_UNREAD = object()
_LARGEST_ARENA = 2**28  # words
# A call's lists may take this many words, or this many times what Python's own values need. Past
# that they are mostly garbage, which only Python can collect.
_SPARE_WORDS, _SPARE_FACTOR = 2**23, 16


class Fallback(Exception):
    """The program has met something that only Python can go on with, and must be `restore`d."""


class Checkpoint(NamedTuple):
    """Copies of all that a program holds, for `Executable.restore`."""

    arrays: list[tuple[Words, Words]]  # each with its copy
    generators: list[tuple[np.random.BitGenerator, Any]]


class Arena:
    """The memory in which a program allocates its lists. Untouched pages cost nothing."""

    def __init__(self, size: int, coverage: Coverage) -> None:
        self.words = np.empty(size, np.int64)
        self.header = np.zeros(heap.ARENA_HEADER_WORDS, np.int64).data
        self.size, self.address = size, _address(self.header)
        self._start = start = _address(self.words.data)
        self.header[heap.TOP_FIELD], self.header[heap.END_FIELD] = start, start + 8 * size
        self.header[heap.MIDDLE_FIELD] = start + 4 * size
        self.header[heap.COVERAGE_FIELD] = coverage.address

    @property
    def used(self) -> int:
        """The number of words in use."""
        return (self.header[heap.TOP_FIELD] - self._start) // 8

    def keep(self, words: int) -> None:
        """Count the first so many words as in use, and the rest as free."""
        self.header[heap.TOP_FIELD] = self._start + 8 * words


def _address(memory: memoryview) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(memory))


class Executable:
    """A program that is bound to one root object.

    Single numbers and texts are exchanged with Python at every call. Lists and agents' attributes
    cost more to copy, so the program holds them from `load` until `release`.
    """

    def __init__(
        self, program: Program, binding: Binding, population: Population, arena_size: int
    ) -> None:
        self.program, self._population = program, population
        self.objects: list[Any] = binding.objects
        self.is_current = binding.is_current
        self._function = native.function(program.code)
        self.coverage = Coverage(len(program.probes))
        self.seconds = 0.0  # of processor time, that the last call took outside of Python
        self._table = np.zeros(program.table_size, np.int64)
        self._arena = Arena(arena_size, self.coverage)
        self._address, self._labels = _address(self._table.data), Labels(program.texts)
        self._definitions = {typ: self.objects[index] for typ, index in program.definitions}
        self._marshaller = self._new_marshaller()
        self._held = [slot for slot in program.slots if not slot.is_plain]
        self._plain = [slot for slot in program.slots if slot.is_plain]
        self._variables = [self._variable(slot) for slot in self._plain]
        self._watch = Watch(self._variables)
        self._in_table = [_UNREAD] * len(self._plain)  # the Python value that each slot stands for
        self._written = [index for index, slot in enumerate(self._plain) if slot.is_written]
        self._columns: dict[Slot, Words] = {}
        self.is_loaded = False
        self._error: BaseException | None = None
        self._helpers: list[Arena] = []
        next(server := Executable._serve(weakref.proxy(self)))  # no cycle, so it is freed at once
        self._callback = native.Callback(server.send)

    @classmethod
    def bind(
        cls, program: Program, root: object, population: Population, arena_size: int
    ) -> "Executable | None":
        """Bind a program, or give None if it was compiled for other code. Raises LoadError."""
        binding = bind(program, root)
        if binding and all(typ.fits(binding.objects[at]) for typ, at in program.definitions):
            return cls(program, binding, population, arena_size)
        return None

    # Values

    def load(self, arena_size: int = 0) -> None:
        """Copy in the values that have changed. Raises TypeMismatch if one has another type now."""
        if arena_size > self._arena.size:
            self.release()
            self._resize(2 * arena_size)
        for index, method in self.program.preparations:
            getattr(self.objects[index], method)()
        if self.is_loaded and self._arena.used > self._arena.size // 2:
            self.release()  # which leaves the garbage behind
        while self._held and not self.is_loaded:
            try:
                self._load_held()
            except ArenaFull:
                if self._arena.size > _LARGEST_ARENA:
                    raise TypeMismatch("takes too much memory", NO_REMEDY) from None
                self._resize(4 * self._arena.size)
        if changed := self._watch.changed():
            for index in changed:
                if (value := follow(*self._variables[index])) is not self._in_table[index]:
                    self._put(self._plain[index], value)
                    self._in_table[index] = value
            self._watch.accept(changed)
        if self.program.text_ranks is not None:
            self._table[self.program.text_ranks] = self._labels.ranks().ctypes.data

    def _new_marshaller(self) -> Marshaller:
        return Marshaller(self._arena.words, self._labels, self._population, self._definitions)

    def _variable(self, slot: Slot) -> Variable:
        start, how, name = _path(slot)
        return self.objects[start], how, name

    def _values_of(self, slot: Slot) -> list[object]:
        """A slot's values as Python has them: one per agent, or else a single one."""
        if isinstance(slot.source, str):
            return [vars(one).get(slot.source, MISSING) for one in self._population.agents]
        return [follow(*self._variable(slot))]

    def _load_held(self) -> None:
        """Copy the lists and the agents' attributes into the arena."""
        self._marshaller = marshaller = self._new_marshaller()
        for slot in self._held:
            if isinstance(slot.source, str):
                self._columns[slot] = words = marshaller.pack(self._values_of(slot), slot.type)
                self._table[slot.offset] = words.ctypes.data
            else:
                self._put(slot, *self._values_of(slot))
        marshaller.check_arrays()
        self._arena.keep(marshaller.top)
        self.is_loaded = True

    def _put(self, slot: Slot, value: object) -> None:
        """Write a Python value into its slot of the table."""
        typ, table, at = slot.type, self._table, slot.offset
        if isinstance(typ, Buffer):
            assert isinstance(value, memoryview)
            table[at + 1] = size = len(value)
            table[at] = size and _address(value)
        elif isinstance(typ, Scalar) and typ.cls is type(value) is str:
            table[at] = self._labels.number(value)
        elif isinstance(typ, Scalar) and typ.cls is type(value) and _is_word(value):
            table[at] = value
        elif not (isinstance(typ, Constant) and typ.value is value):
            self._words(slot)[:] = self._marshaller.pack([value], slot.type)

    def _words(self, slot: Slot) -> Words:
        return self._table[None, slot.offset : slot.offset + len(slot.type.words)]

    def _write_back(self, slot: Slot) -> None:
        """Give Python the value that the program has left in a slot."""
        if isinstance(slot.source, str):
            values = self._marshaller.unpack(self._columns[slot], slot.type)
            for agent, value in zip(self._population.agents, values, strict=True):
                if value is MISSING:
                    vars(agent).pop(slot.source, None)
                else:
                    vars(agent)[slot.source] = value
        else:
            assign(*self._variable(slot), *self._marshaller.unpack(self._words(slot), slot.type))

    def release(self) -> None:
        """Give Python all the held values that the program may have changed."""
        if self.is_loaded:
            self._marshaller.update_containers()
            for slot in self._held:
                if slot.is_written:
                    self._write_back(slot)
            self.is_loaded = False
            self._columns.clear()

    def discard(self) -> None:
        """Forget all values, and give none back. The next `load` reads them anew."""
        self.is_loaded = False
        self._columns.clear()
        self._in_table = [_UNREAD] * len(self._plain)
        self._watch.forget()

    def _write_back_plain(self) -> None:
        for index in self._written:
            self._write_back(self._plain[index])
            self._in_table[index] = follow(*self._variables[index])
        self._watch.accept(self._written)

    def _resize(self, size: int) -> None:
        self._arena, self._helpers = Arena(size, self.coverage), []

    def make_room(self, needed: int) -> bool:
        """Grow the arena after a call has filled it, and has been undone. False at the limit.

        `needed` is how many words Python's own lists might take in that call.
        """
        size = self._arena.size
        limit = max(_SPARE_WORDS, _SPARE_FACTOR * (needed + self._marshaller.top))
        if size >= min(limit, _LARGEST_ARENA):
            return False
        self.release()
        try:
            self._resize(min(4 * size, limit))
            self.load()
        except (TypeMismatch, MemoryError):
            return False
        return True

    # Running

    def call(self, task: int, first: int = 0, second: int = 0) -> int:
        """Run the program, after `load`. If this raises, no value has gone back to Python."""
        arena, is_checked = self._arena, self.program.can_fail
        if not self._held:
            arena.keep(0)
        if is_checked:
            self.coverage.take_new()  # those of an earlier call, which has been undone
            self.seconds = -time.thread_time()
        status = self._function(self._address, arena.address, self._callback, task, first, second)
        if is_checked:
            self.seconds += time.thread_time()
        if status:
            self._raise_for(status)
        if self._written:
            self._write_back_plain()
        return arena.header[heap.RESULT_FIELD]

    def _raise_for(self, status: int) -> NoReturn:
        """Raise the exception that a program's exit status stands for."""
        if status == heap.ARENA_FULL:
            raise ArenaFull
        if status == _RAISED:
            error, self._error = self._error, None
            assert error
            raise Fallback(f"it raised {error!r}") if isinstance(error, Exception) else error
        line, reason = self.program.exits[status - 1]
        raise Fallback(where(self.objects, line) + reason)

    def checkpoint(self) -> Checkpoint:
        """Copy what a call may change: the table, the arena, and NumPy's generators."""
        arrays = [self._table, np.asarray(self._arena.header)]
        if self._held:
            arrays += [self._arena.words[: self._arena.used]]
            arrays += [words for slot, words in self._columns.items() if slot.is_written]
        paths = [_path(slot) for slot in self._plain]
        generators = [
            self.objects[path.start].bit_generator
            for path in paths
            if path.name == bit_generator_address.__name__
        ]
        return Checkpoint([(x, x.copy()) for x in arrays], [(x, x.state) for x in generators])

    def restore(self, checkpoint: Checkpoint) -> None:
        """Go back to a checkpoint, also in the single values that Python has been given."""
        for array, copy in checkpoint.arrays:
            array[:] = copy
        for generator, state in checkpoint.generators:
            generator.state = state
        self._write_back_plain()

    # Answering the program

    def _serve(self) -> Generator[int, int, None]:
        """Answer the program's calls into Python, and keep any exception for `_raise_for`.

        It is a generator, since a function could be hit by Ctrl-C before its `try` has begun.
        """
        status = 0
        while True:
            try:
                while True:
                    status = self._answer((yield status))
            except GeneratorExit:
                return
            except BaseException as error:
                self._error, status = error, _RAISED

    def _answer(self, address: int) -> int:
        """Carry out the request at this address, and put its result there."""
        number, count = (ctypes.c_int64 * 2).from_address(address)
        cells = (ctypes.c_double * (2 + count)).from_address(address)
        request: Any = self.program.requests[number]
        if request == THREADS:
            return self._share_out(cells, *map(int, cells[2:]))
        if request != POLL:
            place, name = request
            is_module = isinstance(place, str)
            owner = importlib.import_module(place) if is_module else self.objects[place]
            self.seconds += time.thread_time()
            cells[0] = getattr(owner, name)(*cells[2:]) or 0.0
            self.seconds -= time.thread_time()
        return 0

    def _share_out(self, answer: Any, task: int, size: int, threads: int) -> int:
        """Split a task's range among threads. The answer is the sum of their results."""
        while len(self._helpers) < threads:
            self._helpers.append(Arena(self._arena.size, self.coverage))
        arenas = self._helpers[:threads]
        bounds = itertools.pairwise(size * part // threads for part in range(threads + 1))

        def work(arena: Arena, part: tuple[int, int]) -> int:
            arena.keep(0)
            return self._function(self._address, arena.address, _NO_ANSWER, task, *part)

        (own, *others) = zip(arenas, bounds, strict=True)
        with ThreadPoolExecutor(threads - 1) as pool:
            pending = [pool.submit(work, *other) for other in others]
            statuses = [work(*own), *(future.result() for future in pending)]
        answer[0] = sum(arena.header[heap.RESULT_FIELD] for arena in arenas)
        return next(filter(None, statuses), 0)


_NO_ANSWER: Callable[[int], int] = native.Callback(lambda _: 0)


def _is_word(value: object) -> TypeGuard[int]:
    """Whether it goes into the table as it is, without the marshaller."""
    return isinstance(value, int) and type(value) in (int, bool) and abs(value) < 2**63


def _path(slot: Slot) -> AccessPath:
    assert isinstance(slot.source, AccessPath)
    return slot.source
