"""The dashboard, for `solara run server/app.py`. Give `dashboard` your own class or arguments."""

from nbcm_mesa import NeighborhoodDW
from nbcm_mesa.dashboard import dashboard

Page = dashboard(NeighborhoodDW)
