"""The Notices for a run whose results may be misread, such as one that has ended too soon."""

import warnings
from typing import TYPE_CHECKING

from nbcm_mesa.errors import Notice
from nbcm_mesa.mesa_adapter import mesa_versions

if TYPE_CHECKING:
    from nbcm_mesa.mesa_adapter.internals import Internals

_DRIFTING = (
    "A run counts as converged, but its opinions may only be moving too slowly or too seldom for "
    "the stopping rule to see. Lower tolerance, or raise patience (0 runs on to max_steps)."
)
_IDLE = (
    "A run counts as converged, but nobody has met or moved in it so far. If that is still to "
    "come, set patience=0."
)
_UNWEIGHTED = (
    "A tie that an agent makes with tie_to, as in kozma_barrat and echo_chambers, has weight 1. So "
    "edge_weight fades as ties are swapped."
)


def warn_of_new_ties() -> None:
    """Give the Notice that ties without a weight have entered a weighted network."""
    warnings.warn(_UNWEIGHTED, Notice, stacklevel=2)


def warn_of_shortfall(internals: "Internals", goal: int) -> None:
    """Give the Notice that the run has ended before `advance` got to step `goal`."""
    model = internals.model
    cause = "has converged" if model.converged else "has reached max_steps"
    message = f"advance stopped at tick {model.steps:,}, not {goal:,}: the run {cause}."
    warnings.warn(f"{message} {_way_on(model.converged)} to go on.", Notice, stacklevel=4)


def warn_of_early_end(internals: "Internals") -> None:
    """If the last step has ended the run, give a Notice for whatever was still to come."""
    model, settings, counters = internals.model, internals.state.settings, internals.state.counters
    if not model.running and (pending := internals.interventions.pending):
        message = (
            f"Your code has ended the run at tick {model.steps:,}, before the intervention "
            f"after tick {pending[0].tick:,}."
        )
        warnings.warn(message, Notice, stacklevel=2)
    has_just_converged = 0 < counters.calm_ticks == settings.patience and model.converged
    if has_just_converged or model.steps == internals.arguments["max_steps"]:
        if times := mesa_versions.pending_events(model, has_just_converged):
            message = (
                f"The run has ended at tick {model.steps:,}, before the event that is "
                f"scheduled for {min(times):g}. {_way_on(has_just_converged)} to get there."
            )
            warnings.warn(message, Notice, stacklevel=2)
    if has_just_converged:
        is_idle = counters.calm_ticks == counters.tick and not counters.expects_meetings
        if is_idle and settings.has_own_schedule:
            warnings.warn(_IDLE, Notice, stacklevel=2)
        elif internals.runner.is_drifting():
            warnings.warn(_DRIFTING, Notice, stacklevel=2)


def _way_on(has_converged: bool) -> str:
    return "Set patience=0" if has_converged else "Raise max_steps"
