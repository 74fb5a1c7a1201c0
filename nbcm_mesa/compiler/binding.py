"""Binding a program to a root object: finding what its paths lead to, and seeing that this stays.

Most paths lead through classes and modules, and are the same for every model. They are followed
once. From then on a `Watch` vouches for them, and a new model's own paths are all that is left.
"""

import time
import weakref
from collections.abc import Iterable, Sequence
from types import FunctionType, ModuleType
from typing import NamedTuple

from nbcm_mesa.authorship import is_private
from nbcm_mesa.compiler.guards import Variable, describe, follow, is_same
from nbcm_mesa.compiler.program import Program
from nbcm_mesa.compiler.watch import Watch

_DEFINITIONS = type, FunctionType, ModuleType
_FROM_ANYWHERE = "module", "class"  # the paths that do not depend on where they start
_PAUSE = 1e-3  # seconds


class _Watched:
    """Some of a program's paths, with the objects that they led to."""

    def __init__(self, program: Program, objects: list[object], indices: Iterable[int]) -> None:
        self._variables: list[Variable] = []
        self._found: list[object] = []
        for index in indices:
            start, how, name = program.paths[index - 1]
            owner = None if how in _FROM_ANYWHERE else objects[start]  # so the root can be freed
            self._variables.append((owner, how, name))
            self._found.append(found := objects[index])
            # A notebook's autoreload swaps a function's code. A number names an earlier object.
            if type(found) is FunctionType and isinstance(program.expected[index - 1], str):
                self._variables.append((found, "attribute", "__code__"))
                self._found.append(found.__code__)
        self._watch = Watch(self._variables)
        self._unwatched = [i for i, (_, how, _) in enumerate(self._variables) if how == "accessor"]

    def is_unchanged(self) -> bool:
        changed = self._watch.changed()
        if changed or self._unwatched:
            for index in (*changed, *self._unwatched):
                if not is_same(follow(*self._variables[index]), self._found[index]):
                    return False
            self._watch.accept(changed)
        return True


class _Template(NamedTuple):
    """The part of a program's last binding that holds for other roots too."""

    objects: list[object]  # None at those of the root's own
    numbers: dict[int, int]  # the index of each, by its id
    public: _Watched  # the shared paths that a user's program may edit
    private: _Watched  # those that lie inside the package's private modules
    own: list[int]  # the indices of the objects to be found anew
    pinned: set[int]  # those of them that must turn out the same, such as the model's class

    def is_reusable(self) -> bool:
        """Whether no shared path has changed, or leads to the root that it was made for."""
        return 0 not in self.pinned and self.public.is_unchanged() and self.private.is_unchanged()


_TEMPLATES: weakref.WeakKeyDictionary[Program, _Template] = weakref.WeakKeyDictionary()


class Binding:
    """The objects that a program's paths lead to from one root, which is the first of them."""

    def __init__(self, program: Program, objects: list[object], template: _Template) -> None:
        self.objects, self._template = objects, template
        # A loop of steps cannot edit the package's source, so without a user's code that is asked
        # about only after a pause, such as for a notebook's next cell.
        self._pause, self._next_look = 0 if program.can_fail else _PAUSE, 0.0
        self._own = _Watched(program, objects, template.own)

    def is_current(self) -> bool:
        """Whether all paths still lead to these objects."""
        if (now := time.perf_counter()) >= self._next_look:
            if not self._template.private.is_unchanged():
                return False
            self._next_look = now + self._pause
        return self._own.is_unchanged() and self._template.public.is_unchanged()


def bind(program: Program, root: object) -> Binding | None:
    """None if the program was compiled for other code. Raises `native.LoadError`."""
    template = _TEMPLATES.get(program)
    if template and template.is_reusable():
        objects, numbers = [root, *template.objects[1:]], template.numbers | {id(root): 0}
        if _fill_in(program, objects, numbers, template.own, template.pinned):
            return Binding(program, objects, template)
    objects = [root] + [None] * len(program.paths)
    if not _fill_in(program, objects, numbers := {id(root): 0}, range(1, len(objects)), set()):
        return None
    _TEMPLATES[program] = template = _template(program, objects, numbers)
    return Binding(program, objects, template)


def _fill_in(
    program: Program,
    objects: list[object],
    numbers: dict[int, int],
    indices: Sequence[int],
    pinned: set[int],
) -> bool:
    """Follow the paths to these objects, and prepare those. False if one is not as expected."""
    for index in indices:
        start, how, name = program.paths[index - 1]
        found = follow(objects[start], how, name)
        if index in pinned:
            if found is not objects[index]:
                return False
        elif describe(found, index, numbers) != program.expected[index - 1]:
            return False
        objects[index] = found
        for prepared, method in program.preparations:
            if prepared == index:
                getattr(found, method)()
    return True


def _template(program: Program, objects: list[object], numbers: dict[int, int]) -> _Template:
    """Sort the objects into those that depend on the root, and those that any root shares."""
    shared, own = set[int](), []
    for index, (start, how, _) in enumerate(program.paths, 1):
        if how in _FROM_ANYWHERE or start in shared or isinstance(objects[start], _DEFINITIONS):
            shared.add(index)
        else:
            own.append(index)
    kept = {id(objects[index]) for index in shared} & numbers.keys()
    kept |= {id(objects[index]) for index in own if isinstance(objects[index], _DEFINITIONS)}
    pinned = {index for index in (0, *own) if id(objects[index]) in kept}
    private = {i for i in shared if is_private(objects[program.paths[i - 1].start])}
    return _Template(
        [x if index in shared or index in pinned else None for index, x in enumerate(objects)],
        {key: numbers[key] for key in kept},
        _Watched(program, objects, sorted(shared - private)),
        _Watched(program, objects, sorted(private)),
        own,
        pinned,
    )
