"""Turning off what Solara would send to others. These names are why its version is pinned."""

import solara.checks
from solara.server import settings, telemetry


def keep_private() -> None:
    settings.telemetry.mixpanel_enable = False
    # In Jupyter, Solara looks up the machine's public address even with telemetry off.
    telemetry._jupyter_start_event_send = True
    # On first use, these two load a hidden page from Solara's site.
    solara.checks.should_perform_jupyter_check = lambda: False
    solara.checks.should_perform_solara_check = lambda: False
