"""Fitting a model to panel data by simulation. `procedure.py` has the steps in order."""

from nbcm_mesa.fitting.procedure import fit
from nbcm_mesa.fitting.result import Fit

__all__ = ["Fit", "fit"]
