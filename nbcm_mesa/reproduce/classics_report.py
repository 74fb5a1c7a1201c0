"""`classics.html`: the published models' figures and findings in one file that needs no other."""

import inspect
import math
from collections.abc import Mapping
from html import escape
from typing import Any

import pandas as pd

from nbcm_mesa import __version__
from nbcm_mesa.classics import MODELS
from nbcm_mesa.errors import counted
from nbcm_mesa.reproduce.classics_figures import CLASSICS
from nbcm_mesa.reproduce.classics_studies import MAJOR, MOST, NEAR_AN_EXTREME, SIGMAS
from nbcm_mesa.reproduce.html_report import STYLE, trial_note
from nbcm_mesa.reproduce.studies import SEED
from nbcm_mesa.storage.html_page import figure_html, page_head

_METHOD = f"""
<ul>
<li>σ = 1 is the published model. At 0.5 and 0, agents judge each other partly or wholly by their
neighbors: that is our extension, and no paper has a value for it. In a fully mixed population all
have nearly the same neighbors, so σ &lt; 1 only tests how near the judge is to the crowd's mean.
<li><b>Few published values were read in the papers.</b> Each says where we have it from:
<i>second-hand</i> is from others' accounts of the paper. Look it up before you cite it.
<li><b>Independent</b> is what a separate, literal implementation of our reading of the rules gave
at σ = 1. It is <span class="does">marked</span> where it disagrees with the published value, or
shows that value to be the rarer outcome. The fault may lie in our reading or in the account.
<li>Brackets hold 95% intervals: Student's for a mean, Wilson's for a share, from the order of the
runs for a median, and a bootstrap over runs for a threshold. Thresholds are interpolated on the
figure's grid of ε, whose error the interval leaves out. All runs count, converged or not.
<li>A cluster ends at a gap of ε between opinions, and is major with {MAJOR:.0%} of the agents. In
kozma_barrat and kan_feng_porter it is a component of the network of ties shorter than ε.
<li>A moderate has joined an extreme if it ends past, or within {NEAR_AN_EXTREME} of, the start of
that side's mildest extremist. A run goes to one extreme, or else to both, if {MOST:.0%} of the
moderates have. These limits are ours.
</ul>
"""


def classics_html(findings: pd.DataFrame, figures: Mapping[str, tuple[bytes, str]]) -> str:
    """Render the report. `figures` gives each model's PNG and caption."""
    heads = "".join(f"<th>Ours, σ = {sigma:g}" for sigma in SIGMAS)
    sections = []
    for name, rows in findings.groupby("model", sort=False):
        citation = str(inspect.getdoc(inspect.getmodule(MODELS[name])))
        trial = trial_note(rows["runs"].max(), CLASSICS[name].runs)
        sections.append(
            f"<h2>{name}</h2><p>{escape(citation)}{trial}"
            f"{figure_html(*figures[name])}<table><tr><th>Statistic<th>Published<th>Independent"
            f"{heads}{''.join(_row(x) for _, x in rows.groupby('finding', sort=False))}</table>\n"
        )
    return f"""{page_head("Published models, with neighborhood effects", STYLE)}
<p>Simulated by nbcm-mesa {__version__} with seed {SEED}, at each model's defaults unless stated.
{_METHOD}{"".join(sections)}</html>
"""


def _row(rows: pd.DataFrame) -> str:
    """Render one finding as a table row, with a cell for each σ."""
    first = rows.iloc[0]
    mark = ' class="does"' if first["disagrees"] else ""
    note = "<small>disagrees with the published value</small>" if first["disagrees"] else ""
    return (
        f"\n<tr><td>{escape(first['finding'])}"
        f"<td>{escape(first['published'] or '–')}<small>{escape(first['source'])}</small>"
        f"<td{mark}>{escape(first['independent'])}{note}{''.join(map(_cell, rows.itertuples()))}"
    )


def _cell(row: Any) -> str:
    """Render an estimate with its interval and its number of runs."""
    interval = "" if math.isnan(row.low) else f"<br>[{_number(row.low)}, {_number(row.high)}]"
    if math.isinf(row.estimate) and row.low == row.high:
        interval = ""
    return f"<td>{_number(row.estimate)}{interval}<small>{counted(row.runs, 'run')}</small>"


def _number(value: float) -> str:
    if math.isinf(value):
        return "above the grid" if value > 0 else "below the grid"
    return "–" if math.isnan(value) else f"{value:.3g}"
