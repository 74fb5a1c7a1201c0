"""A recipe's model, with a visitor's changes as its interventions. Going back runs it again."""

import time
from collections.abc import Sequence

import numpy as np

from nbcm_mesa.dashboard import limits
from nbcm_mesa.dashboard.recipe import Recipe
from nbcm_mesa.errors import InputError
from nbcm_mesa.inputs.interventions import Intervention, in_order
from nbcm_mesa.mesa_adapter.internals import advance_quietly
from nbcm_mesa.mesa_adapter.intervention_checks import reschedule
from nbcm_mesa.mesa_adapter.intervention_queue import first_unreachable
from nbcm_mesa.mesa_adapter.view import ModelView


class Run:
    """A recipe's model. `goal` is a tick that it is catching up to, frame by frame.

    `left_out` has the changes beyond `max_steps`, which a link that was written by hand may have.
    """

    def __init__(self, recipe: Recipe, goal: int = 0) -> None:
        self.recipe, self.goal = recipe, goal
        self.model = recipe.build()
        self._dragged_from: object = None  # the value that a slider had before it was last moved
        self._overrun: list[Intervention] = []  # what takes a script past convergence as well
        self._planned = ModelView(self.model).pending_interventions  # by whoever started the page
        end = first_unreachable(
            in_order([*self._planned, *recipe.changes]), self.model.max_steps, 0
        )
        self.left_out = [change for change in recipe.changes if change.tick >= end]
        self._schedule(self._planned, [change for change in recipe.changes if change.tick < end])

    @property
    def so_far(self) -> Recipe:
        """The recipe without the changes that are still to come."""
        return self.recipe.steered(*(x for x in self.recipe.changes if x.tick <= self.model.steps))

    @property
    def repeatable(self) -> Recipe:
        """The recipe that gives the run so far without the page, also past an early convergence."""
        return self.recipe.steered(*in_order([*self._overrun, *self.so_far.changes]))

    @property
    def has_plan(self) -> bool:
        """Whether the model has interventions besides the visitor's."""
        return bool(self._planned)

    @property
    def is_behind(self) -> bool:
        return self.can_go_on and self.model.steps < self.goal

    @property
    def can_go_on(self) -> bool:
        return bool(self.model.running) or self._is_short_of_its_link

    @property
    def _is_short_of_its_link(self) -> bool:
        """Whether the run has converged before its goal, on calm from before its last change.

        In links of earlier releases, more kinds of change began the count of calm ticks anew.
        """
        model, changes = self.model, self.recipe.changes
        if not (changes and model.converged):
            return False
        return model.steps < min(self.goal, changes[-1].tick + model.patience, model.max_steps)

    @property
    def is_broken(self) -> bool:
        """Whether an error has stopped the model in the middle of a tick, or of an intervention."""
        view = ModelView(self.model)
        pending = view.pending_interventions[:1]
        return view.is_mid_tick or any(x.tick <= self.model.steps for x in pending)

    def advance(self, ticks: int) -> None:
        """Run so many ticks."""
        self._refuse_if_broken()
        if ticks > 0 and self._is_short_of_its_link:
            patience, self.model.patience = self.model.patience, 0
            try:
                advance_quietly(self.model, 1)
            finally:
                self.model.patience = patience
            # It changes nothing, but no run converges while it is pending.
            self._overrun = [Intervention(self.model.steps, "patience", patience)]
        elif ticks > 0:
            advance_quietly(self.model, ticks)

    def set(self, name: str, value: object) -> None:
        """Change a rule now, in place of any changes that were still to come."""
        self._refuse_if_broken()
        change, made = Intervention(self.model.steps, name, value), self.so_far.changes
        if not (made and made[-1][:2] == change[:2]):
            self._dragged_from = getattr(self.model, name)
        elif np.any(self._dragged_from != value):  # back at its start, it has still ended a calm
            made = made[:-1]
        limits.check_changes(len(made) + 1)
        self._schedule([x for x in self._planned if x.tick > change.tick], [change])
        self.recipe, self.goal = self.recipe.steered(*made, change), 0

    def _schedule(self, planned: Sequence[Intervention], changes: Sequence[Intervention]) -> None:
        """Give the model these interventions, if the visitor's are within the page's limits."""
        for change in changes:
            if change.name == "activity":
                limits.check_meetings(self.model, change.value)
        reschedule(self.model, in_order([*planned, *changes]))

    def _refuse_if_broken(self) -> None:
        if self.is_broken:
            raise InputError("An error stopped this run in the middle of a tick. Press Reset.")


def advance_in_step(goals: Sequence[tuple[Run, int]], seconds: float) -> None:
    """Take each run toward its tick, in ever longer stretches, until the time is up."""
    deadline, stretch = time.monotonic() + seconds, 1
    while any(run.can_go_on and run.model.steps < goal for run, goal in goals):
        started = time.monotonic()
        for run, goal in goals:
            run.advance(min(stretch, goal - run.model.steps))
        if (now := time.monotonic()) > deadline:
            break
        # Stretches stay short, so that the last one overshoots the deadline by little.
        stretch *= 2 if now - started < seconds / 8 else 1
