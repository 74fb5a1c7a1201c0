"""`report.html`: the verdicts and the figures in one file that needs no other."""

from collections.abc import Mapping
from html import escape
from typing import Any

import pandas as pd

from nbcm_mesa import __version__
from nbcm_mesa.reproduce.claims import PILOT_RUNS
from nbcm_mesa.reproduce.studies import CITATION, SEED
from nbcm_mesa.storage.html_page import figure_html, page_head

FULL_RUNS = 100  # per claim; a report on fewer calls itself a trial
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 70rem; margin: 2rem auto; padding: 0 1rem }
p, li, figcaption { max-width: 48rem }
table { border-collapse: collapse; width: 100% }
th, td { text-align: left; vertical-align: top; padding: .4rem .6rem; border-top: 1px solid #ddd }
td:nth-child(n + 4) { white-space: nowrap }
small { color: #555; display: block }
figure { margin: 2.5rem 0 }
img { max-width: 100%; max-height: 46rem }
.holds { background: #d7ecf9 } .does { background: #fde3c4 } .unclear { background: #eee }
"""
_METHOD = f"""
<h2>How to read this</h2>
<ul>
<li>A claim <b>holds</b> if the whole 95% interval meets its condition, <b>does not hold</b> if none
of it does, and is <b>unclear</b> otherwise. One witness settles a claim that something can, or
cannot, happen. The intervals are not adjusted for the number of claims.
<li>Where the paper says “little”, “almost” or “at first”, the threshold or window is ours, and was
fixed in advance. Another may give another verdict, so look at the figures too. A verdict is about
our simulations under our reading: the authors' code may differ from it, and most of their figures
rest on 5 runs, so a disagreement need not be anyone's mistake.
<li>Each panel of Fig. 2 is one run, which shows only that its outcome can occur. The last four
rows estimate how often it does.
<li>Runs are paired: each starts from the same network and opinions under every setting compared.
All runs count, converged or not. Unless a claim says otherwise, the network is G(50, 0.3), drawn
anew for each run, with ε = 0.1, ζ = 0.2, ρ = 0.3 and homophilic rewiring. The NHK runs have σ = 0,
ρ = 0.5 and, on G(10, 0.5), ε = 0.25.
<li>Intervals are Student's for a mean, Wilson's for a share, and a bootstrap over runs for anything
else. The ticks at which discordant ties are compared come from {PILOT_RUNS} further runs.
</ul>
<h2>The reading of the paper that the verdicts rest on</h2>
<ul>
<li>A neighborhood opinion is the mean over all of an agent's neighbors.
<li>A tie is cut only if both ends find the other too far, as the paper's inequality says.
<li>σ = 1 is the dyadic rule, in rewiring too.
<li>In NHK, an agent moves by ρ times the mean difference to the neighbors that it hears.
</ul>
"""


def report_html(claims: pd.DataFrame, figures: Mapping[str, tuple[bytes, str]]) -> str:
    """Render the report. `figures` gives each name's PNG and caption."""
    counts = claims["verdict"].value_counts()
    tally = ", ".join(f"<b>{name}</b>: {count}" for name, count in counts.items())
    pictures = "".join(
        figure_html(png, caption, f"Figure {name.removeprefix('fig')}.")
        for name, (png, caption) in figures.items()
    )
    return f"""{page_head("The paper's claims, tested", STYLE)}
<p>An independent simulation of {escape(CITATION)}, by nbcm-mesa {__version__} with seed {SEED}.
<p>Of {len(claims)} claims, {tally}.{trial_note(claims["runs"].max(), FULL_RUNS)}
<table><tr><th>No.<th>Sec.<th>Claim and statistic<th>True if<th>Estimate [95% interval]<th>Runs
<th>Verdict{"".join(map(_row, claims.itertuples()))}</table>
{_METHOD}<h2>The figures</h2>{pictures}</html>
"""


def trial_note(runs: int, enough: int) -> str:
    """A paragraph that warns of too few runs, or nothing."""
    note = f"<p><b>This is a trial with {runs} runs. Judge by {enough} or more.</b>"
    return note if runs < enough else ""


def _row(claim: Any) -> str:
    """Render one claim as a table row."""
    witness = f"<small>Witness: {escape(claim.witness)}</small>" if claim.witness else ""
    return (
        f"\n<tr><td>{claim.number}<td>{claim.section}"
        f"<td>{escape(claim.claim)}<small>{escape(claim.statistic)}</small>{witness}"
        f"<td>{escape(claim.true_if)}<td>{claim.estimate:.3g} [{claim.low:.3g}, {claim.high:.3g}]"
        f'<td>{claim.runs}<td class="{claim.verdict.split()[0]}">{claim.verdict}'
    )
