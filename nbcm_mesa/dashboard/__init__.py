"""The model in a browser. Python runs it, and the scripts in `web/` draw it."""

from nbcm_mesa.dashboard.page import dashboard

__all__ = ["dashboard"]
