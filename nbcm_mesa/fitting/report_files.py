"""A fit's folder: its tables, its plots, and `report.html`, which needs no other file."""

import io
from collections.abc import Iterable, Mapping
from html import escape
from pathlib import Path

import pandas as pd

from nbcm_mesa import __version__
from nbcm_mesa.errors import InputError, some
from nbcm_mesa.fitting import pictures
from nbcm_mesa.fitting.arguments import Range
from nbcm_mesa.fitting.nuisance import PROCESSES
from nbcm_mesa.fitting.result import Fit, formatted
from nbcm_mesa.storage.atomic import atomic, together
from nbcm_mesa.storage.csv_files import write_csv
from nbcm_mesa.storage.html_page import figure_html, page_head

STORE = "simulations"
_TABLES = ("estimates", "summaries", "predictions", "recovery", "nuisance", "checks", "held_out")
_WRITTEN = ("report.html", "plots", *(f"{name}.csv" for name in _TABLES))
_PICTURES = {
    pictures.summaries: "The summaries that are furthest from the fitted model's. Even if it is "
    "true, a few may fall outside the band by chance. Orange ones are also outside the model's "
    "middle 95%, and a misfit's verdict names those in bold.",
    pictures.estimates: "Estimates with their 90% intervals. Each axis is the range that was "
    "given. Gray ones should not be relied on.",
    pictures.recovery: "Estimates for simulations that were kept aside. Orange: the interval "
    "missed the truth. A flat cloud means that such data say little about the parameter.",
    pictures.predictions: "Errors in predicting the last wave. Shorter is better.",
}
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 52rem; margin: 2rem auto; padding: 0 1rem }
li { overflow-wrap: anywhere }
table { border-collapse: collapse; display: block; overflow-x: auto; border: 0 }
th, td { text-align: right; padding: .3rem .6rem; border: 0; border-bottom: 1px solid #ddd }
th:first-child { text-align: left }
tbody th { font-weight: normal }
figure { margin: 1.5rem 0 } figcaption, small { color: #555 } img { max-width: 100% }
.fits, .misfit { padding: .8rem 1rem; background: #d7ecf9 } .misfit { background: #fde3c4 }
"""
_COLUMNS = """<p><small><b>narrowed</b>: the share of the range that the interval rules out.
On the simulations kept aside, <b>coverage</b> is how often the interval held the truth,
<b>error</b> is the estimate's root mean square error, and <b>guessing error</b> is that of ignoring
the data. <b>pinned</b>: a third or more is ruled out, the error is below that of guessing, and the
model fits.</small>"""
_NO_POWER = "This fit cannot detect a neighborhood effect: that takes a range for σ that ends at 1."


def check_folder(folder: Path) -> None:
    """Raise InputError if a fit would overwrite files that no fit has written."""
    found = [name for name in _WRITTEN if (folder / name).exists()]
    if found and not (folder / STORE / "sweep.json").exists():
        raise InputError(f"{folder} holds {some(found)}, but no fit. Choose another folder.")


def written_files(folder: Path) -> list[Path]:
    """The files that `write` replaces."""
    tables = [folder / f"{name}.csv" for name in _TABLES]
    plots = [folder / "plots" / f"{draw.__name__}.png" for draw in _PICTURES]
    return [folder / "report.html", *tables, *plots]


def write(result: Fit, folder: Path) -> None:
    """Write the tables, the plots and the report: all of them, or none."""
    figures = {}
    with together():
        for name in _TABLES:
            if (table := getattr(result, name)) is not None and len(table):
                write_csv(table.reset_index(drop=not table.index.name), folder / f"{name}.csv")
        for draw, caption in _PICTURES.items():
            draw(result).savefig(png := io.BytesIO(), format="png", dpi=150)
            with atomic(folder / "plots" / f"{draw.__name__}.png") as draft:
                draft.write_bytes(png.getvalue())
            figures[draw.__name__] = figure_html(png.getvalue(), caption)
        with atomic(folder / "report.html") as draft:
            draft.write_text(_page(result, figures), encoding="utf-8")


def _page(result: Fit, figures: Mapping[str, str]) -> str:
    """The text of `report.html`."""
    arguments = result.arguments
    title = f"{arguments.model_class.__name__}, fitted to a panel"
    settings = [f"{name}: {span.low:g} to {span.high:g}" for name, span in arguments.ranges.items()]
    settings += [f"{name} = {value!s:.60}" for name, value in arguments.fixed.items()]
    settings += [
        f"nuisance {name}" + (f": {x.low:g} to {x.high:g}" if isinstance(x, Range) else f" = {x:g}")
        for name, x in arguments.nuisance.items()
    ]
    levels = result.panel.periods[0].levels
    method = [
        f"{'; '.join(settings)}. Other arguments are at their defaults.",
        f"Answers are on a scale of {levels} points." if levels else "Answers are taken as exact.",
        f"{result.simulations:,} simulations, by nbcm-mesa {__version__} with seed {result.seed}.",
    ]
    caveat = f'<p class="misfit">{escape(result.caveat)}</p>' * bool(result.caveat)
    return f"""{page_head(title, _STYLE)}{caveat}
<h2>Does the model fit?</h2>
<p class="{"fits" if result.fits else "misfit"}">{escape(result.verdict)}</p>
{"" if result.checks is None else _table(result.checks, 3)}{figures["summaries"]}
{_folded("All summaries, with the model's middle 95%", result.summaries)}
{_folded("The same for the held-out wave", result.held_out)}
<h2>Estimates</h2>
{_list([*result.on_estimates(), *[_NO_POWER] * (result.power is None)])}
{_table(result.estimates.drop(columns="model_fits"), 2)}{_COLUMNS}
{figures["estimates"]}{figures["recovery"]}{_nuisance(result)}
<h2>Does it predict?</h2>
{_list(result.on_predictions())}{figures["predictions"]}
<h2>Data and settings</h2>
{_list([*result.notes, *method])}</html>
"""


def _nuisance(result: Fit) -> str:
    """The section on the nuisance processes, if any was fitted."""
    if result.nuisance.empty:
        return ""
    meanings = " ".join(f"<b>{name}</b>: {PROCESSES[name].help}" for name in result.nuisance.index)
    return f"""
<h2>What else changes answers and ties?</h2>
<p>These nuisance processes were fitted too, so that they are not taken for an effect.
{_table(result.nuisance.drop(columns="model_fits"), 2)}<p><small>{meanings}</small>"""


def _folded(title: str, table: pd.DataFrame | None) -> str:
    if table is None:
        return ""
    return f"<details><summary>{title}</summary>\n{_table(table, 3)}</details>"


def _list(sentences: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(sentence)}' for sentence in sentences)}</ul>"


def _table(table: pd.DataFrame, decimals: int) -> str:
    plain = table.rename_axis(None).rename(columns=lambda name: name.replace("_", " "))
    words = {"pinned": lambda is_pinned: "yes" if is_pinned else "no"}
    return plain.to_html(formatters=words, float_format=lambda x: formatted(x, decimals), border=0)
