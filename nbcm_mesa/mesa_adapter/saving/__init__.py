"""Saving a run and going on with it. `docs/data.md` describes the format.

`writing.py` and `loading.py` handle the run itself. The other modules handle what a user's classes
add to it: their attributes, and the code that a file cannot hold.
"""

from nbcm_mesa.mesa_adapter.saving.loading import load
from nbcm_mesa.mesa_adapter.saving.writing import save

__all__ = ["load", "save"]
