"""Where the supported versions of Mesa differ."""

import heapq
from typing import Any

import mesa

# Mesa 3.3's batch_run reports the step before a run's last.
BATCH_RUN_READS_ONE_STEP_EARLY = mesa.__version__.startswith("3.3.")


def has_own_events(model: Any) -> bool:
    """Whether anything but the next step waits in the model's event list or simulator."""
    if getattr(model, "_simulator", None) is not None:
        return True
    return hasattr(model, "_default_schedule") and len(model._event_list._events) != 1


def skip_steps(model: Any, steps: int) -> None:
    """Move Mesa's clocks on, as if `step` had been called so many times."""
    model.steps += steps
    if hasattr(model, "time"):
        model.time += steps
    if hasattr(model, "_default_schedule"):
        model._default_schedule._current_event.time += steps
        heapq.heapify(model._event_list._events)


def set_steps(model: Any, steps: int) -> None:
    """Put Mesa's clocks right after an exception, which also ends Mesa 3.5's chain of steps."""
    schedule = getattr(model, "_default_schedule", None)
    if schedule and schedule.is_active and schedule._current_event not in model._event_list._events:
        schedule._schedule_next(model.time + 1)
    if steps != model.steps:
        skip_steps(model, steps - model.steps)


def allow_freeing(model: Any) -> None:
    """Mesa 3.3 keeps every model that made an agent in a table of its Agent class."""
    getattr(mesa.Agent, "_ids", {}).pop(model, None)
