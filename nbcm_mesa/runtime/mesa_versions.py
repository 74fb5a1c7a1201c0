"""Where the supported versions of Mesa differ."""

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
        model._event_list._events[0].time += steps


def allow_freeing(model: Any) -> None:
    """Mesa 3.3 keeps every model that made an agent in a table of its Agent class."""
    getattr(mesa.Agent, "_ids", {}).pop(model, None)
