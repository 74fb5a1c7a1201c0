"""Branch coverage in compiled code: which of its probes a call has reached for the first time.

A probe sets a bit in a local variable, which costs one instruction and leaves loops free to be
vectorized. The bits reach memory only where some are new.
"""

import numpy as np

from nbcm_mesa.compiler.heap import COVERAGE_FIELD, arena_field
from nbcm_mesa.compiler.registry import intrinsic
from nbcm_mesa.compiler.translation import PROBES_PER_WORD, Translation
from nbcm_mesa.compiler.types import BOOL, Value, constant


class Coverage:
    """The memory that a program reports to: a flag, then per word the known bits and the new."""

    def __init__(self, probes: int) -> None:
        self._size = -(-probes // PROBES_PER_WORD)
        self._words = np.zeros(1 + 2 * self._size, "<u8")
        self.address = self._words.ctypes.data

    def ignore(self, probes: int) -> None:
        """Stop reporting these probes, which are given as the bits of a number."""
        if probes:
            self._words[1::2] |= np.frombuffer(probes.to_bytes(8 * self._size, "little"), "<u8")

    def take_new(self) -> int:
        """Return and clear the newly reported probes, as the bits of a number."""
        if not self._words[0]:
            return 0
        probes = int.from_bytes(self._words[2::2].tobytes(), "little")
        self._words[::2] = 0
        return probes


def report(t: Translation) -> Value:
    """Emit code that stores newly reached probes, and return whether any thread has stored one."""
    if not t.probes:
        return constant(False)
    start = arena_field(t, COVERAGE_FIELD)

    def address(index: int) -> str:
        return t.emit(f"getelementptr i64, ptr {start}, i64 {index}")

    new, union = [], "0"
    for word in range(-(-len(t.probes) // PROBES_PER_WORD)):
        unknown = t.emit(f"xor i64 {t.emit(f'load i64, ptr {address(1 + 2 * word)}')}, -1")
        new.append(t.emit(f"and i64 {unknown}, {t.emit(f'load i64, ptr %reached{word}')}"))
        union = t.emit(f"or i64 {union}, {new[-1]}")
    none, some = t.fork(t.emit(f"icmp eq i64 {union}, 0"), is_likely=True)
    t.resume([some])
    for index, bits in [(0, "1"), *((2 + 2 * word, bits) for word, bits in enumerate(new))]:
        t.emit(f"atomicrmw or ptr {address(index)}, i64 {bits} monotonic")
    t.resume([none, t.leave()])
    return Value(BOOL, (t.emit(f"icmp ne i64 {t.emit(f'load i64, ptr {start}')}, 0"),))


has_reached_new_code = intrinsic(report)
