"""Noticing quickly that one of some hundred variables or attributes has been set to another object.

Each `step` must ask this of all that its program relies on, and a loop in Python would take ten
times as long as the tick. So the loop is a few lines of LLVM that call Python's own C functions.
"""

import array
import ctypes
import functools
import gc
from collections.abc import Callable, Iterable, Sequence
from types import FunctionType, ModuleType

from nbcm_mesa.compiler import native
from nbcm_mesa.compiler.guards import Variable, follow
from nbcm_mesa.compiler.types import MISSING

# A row is a C function and its two arguments, the address of what it last gave, whether it gives a
# new reference, and whether its result has changed. A row of zeros ends the table.
_WIDTH, _SEEN, _HAS_CHANGED = 6, 3, 5
_NEVER_SEEN = 1  # no object's address, so a new row counts as changed until it is accepted
_QUESTIONS_BEFORE_TABLE = 8  # until then all may have changed: a short run is spared the table
_LOOP = """
%Row = type {ptr, ptr, ptr, ptr, i64, i64}
define i64 @run(ptr %table) {
start:
  br label %next
next:
  %row = phi ptr [%table, %start], [%following, %compare]
  %count = phi i64 [0, %start], [%total, %compare]
  %fields = load %Row, ptr %row
  %function = extractvalue %Row %fields, 0
  %is_end = icmp eq ptr %function, null
  br i1 %is_end, label %end, label %look
look:
  %owner = extractvalue %Row %fields, 1
  %key = extractvalue %Row %fields, 2
  %found = call ptr %function(ptr %owner, ptr %key)
  %flag = extractvalue %Row %fields, 4
  %is_new_reference = icmp ne i64 %flag, 0
  br i1 %is_new_reference, label %tidy, label %compare
tidy:
  %is_missing = icmp eq ptr %found, null
  br i1 %is_missing, label %clear, label %release
clear:
  call void inttoptr (i64 PyErr_Clear to ptr)()
  br label %compare
release:
  call void inttoptr (i64 Py_DecRef to ptr)(ptr %found)
  br label %compare
compare:
  %seen = extractvalue %Row %fields, 3
  %differs = icmp ne ptr %found, %seen
  %change = zext i1 %differs to i64
  %verdict = getelementptr %Row, ptr %row, i64 0, i32 5
  store i64 %change, ptr %verdict
  %total = add i64 %count, %change
  %following = getelementptr %Row, ptr %row, i64 1
  br label %next
end:
  ret i64 %count
}
"""


def _c_function(name: str) -> int:
    return ctypes.cast(getattr(ctypes.pythonapi, name), ctypes.c_void_p).value or 0


_OF_DICT, _CODE, _ATTRIBUTE, _ITEM = map(
    _c_function,
    ("PyDict_GetItemWithError", "PyFunction_GetCode", "PyObject_GetAttr", "PyObject_GetItem"),
)
_OWNING = _ATTRIBUTE, _ITEM  # these give a new reference


@functools.cache
def _count_changes() -> Callable[[int], int]:
    """Compile the loop. It runs with Python's lock held. Raises `native.LoadError`."""
    text = _LOOP
    for name in ("PyErr_Clear", "Py_DecRef"):
        text = text.replace(name, str(_c_function(name)))
    start = native.load(native.machine_code(text))
    return ctypes.PYFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)(start)


class Watch:
    """Tells which of some variables may hold another object than when they were last accepted."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        self._variables, self._count_changes = variables, _count_changes()
        self._questions = self._address = 0

    def _build_table(self) -> None:
        rows: dict[tuple[int, int, str | int], int] = {}  # many variables share a row
        self._rows: list[list[int]] = []  # of each variable
        # The table holds bare addresses, so these two lists keep the objects alive.
        self._lookups: list[Variable] = []
        self._seen: list[object] = []
        words: list[int] = []
        for variable in self._variables:
            self._rows.append(own := [])
            for function, lookup in _lookups(*variable):
                owner, _, key = lookup
                own.append(row := rows.setdefault((function, id(owner), key), len(rows)))
                if row == len(self._seen):
                    self._lookups.append(lookup)
                    self._seen.append(None)
                    words += function, id(owner), id(key), _NEVER_SEEN, function in _OWNING, 0
        self._table = array.array("Q", words + [0] * _WIDTH)
        self._address = self._table.buffer_info()[0]

    def changed(self) -> Sequence[int]:
        """The indices of the variables that may have changed."""
        if not self._address:
            self._questions += 1
            if self._questions > _QUESTIONS_BEFORE_TABLE:
                self._build_table()
            return range(len(self._variables))
        if not self._count_changes(self._address):
            return ()
        verdicts = self._table[_HAS_CHANGED::_WIDTH]
        return [i for i, rows in enumerate(self._rows) if any(map(verdicts.__getitem__, rows))]

    def forget(self) -> None:
        """Have all variables count as changed."""
        self._questions = self._address = 0

    def accept(self, indices: Iterable[int]) -> None:
        """Take what these variables now hold as unchanged."""
        for index in indices if self._address else ():
            for row in self._rows[index]:
                seen = follow(*self._lookups[row])
                self._table[_WIDTH * row + _SEEN], self._seen[row] = _address(seen), seen


def _address(item: object) -> int:
    return 0 if item is MISSING else id(item)


def _lookups(owner: object, how: str, name: str | int) -> list[tuple[int, Variable]]:
    """The calls of C functions, one of which gives another object if the variable has changed."""
    if how == "own":
        return [(_OF_DICT, (_namespace(owner), how, name))]
    if how == "attribute":
        if type(owner) is ModuleType and name in vars(owner):
            return _lookups(owner, "own", name)
        is_code = name == "__code__" and type(owner) is FunctionType
        return [(_CODE if is_code else _ATTRIBUTE, (owner, how, name))]
    if how == "item":
        return [(_ITEM, (owner, how, name))]
    if how in ("module", "class", "accessor"):
        return []
    assert isinstance(owner, type)  # what is left are the ways to look through a class's bases
    return [(_OF_DICT, (_namespace(base), "own", name)) for base in owner.__mro__[:-1]]


def _namespace(owner: object) -> dict[str, object]:
    """The dictionary itself, also of a class, which shows only a read-only view of it."""
    view = owner if type(owner) is dict else vars(owner)
    return view if isinstance(view, dict) else gc.get_referents(view)[0]
