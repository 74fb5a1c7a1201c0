"""The folder that `nbcm run --out` writes."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import cast

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from nbcm_mesa import analysis
from nbcm_mesa.authorship import is_by_user
from nbcm_mesa.errors import InputError, Notice
from nbcm_mesa.measures.clusters import cluster_labels
from nbcm_mesa.measures.histories import read_history
from nbcm_mesa.measures.topic_columns import topic_columns
from nbcm_mesa.mesa_adapter.view import ModelView
from nbcm_mesa.model import NeighborhoodModel
from nbcm_mesa.results import summary
from nbcm_mesa.storage.atomic import atomic, together
from nbcm_mesa.storage.csv_files import as_text, write_csv
from nbcm_mesa.storage.graphml import graphml_lines
from nbcm_mesa.storage.run_record import RECORD, write_record

STATE = "state.nbcm"
FILES = (
    *(RECORD, STATE, "measures.csv", "agents.csv", "history.csv", "agent_reporters.csv"),
    *("network.graphml", "run.png"),
)


def write_unfinished(folder: Path, model: NeighborhoodModel, record: Mapping[str, object]) -> None:
    """Save an interrupted run. Any earlier results are removed, so that two runs never mix."""
    with together(outdated=[folder / name for name in FILES]):
        model.save(folder / STATE)
        write_record(folder / RECORD, {**record, "finished": False})


def write_results(
    folder: Path,
    model: NeighborhoodModel,
    record: Mapping[str, object],
    outcome: Mapping[str, object],
) -> None:
    """Write a finished run's files: all, or none. The record is the last to take its place."""
    from nbcm_mesa.plots.style import save_figure  # Matplotlib takes long to import

    history = model.history()
    result = {"network": ModelView(model).network.describe(), "result": outcome}
    with together(outdated=[folder / name for name in FILES]):
        write_csv(summary.measures_over_time(model), folder / "measures.csv")
        write_csv(_agents(model, history), folder / "agents.csv")
        _write_history(folder / "history.csv", history)
        if model.datacollector.agent_reporters:
            write_csv(_agent_reports(model), folder / "agent_reporters.csv")
        with (
            atomic(folder / "network.graphml") as draft,
            draft.open("w", encoding="utf-8", newline="\n") as file,
        ):
            file.writelines(graphml_lines(ModelView(model).current_network()))
        save_figure(summary.picture(model, history), folder / "run.png")
        _save_if_possible(model, folder / STATE)
        write_record(folder / RECORD, {**record, "finished": True, **result})


def _save_if_possible(model: NeighborhoodModel, path: Path) -> None:
    """Save a finished run. An attribute that no file can hold must not cost the other results."""
    try:
        model.save(path)
    except InputError as error:
        if isinstance(error.__cause__, OSError) or not is_by_user(type(model)):
            raise
        warnings.warn(f"{path} is left out. {error}", Notice, stacklevel=2)


def check_writable(folder: Path) -> None:
    """Raise InputError if the files could not be written, so that no run is made in vain."""
    probe = folder / ".probe"
    with atomic(probe) as draft:
        draft.touch()
    probe.unlink()
    for name in FILES:
        if (folder / name).is_dir():
            raise InputError(f"{folder / name} is a folder. Move it, or choose another --out.")


def _agents(model: NeighborhoodModel, history: pd.DataFrame) -> pd.DataFrame:
    """The table of `agents.csv`: each agent's first and last opinion, cluster and camp."""
    (first, last), nodes, space = read_history(history.iloc[[0, -1]])
    gap, members = history.attrs["cluster_gap"], analysis.camps(model).members
    start = ModelView(model).first_settings()  # an intervention may have changed the gap
    first_gap = next(x for x in (start["cluster_gap"], start["epsilon"], gap) if x is not None)
    return pd.DataFrame(
        {
            "node": nodes,
            **topic_columns("first_opinion", first),
            **topic_columns("last_opinion", last),
            "first_cluster": cluster_labels(first, cast(float, first_gap), space),
            "last_cluster": cluster_labels(last, gap, space),
            "last_camp": pd.Series(members, dtype="Int64").mask(members < 0),
        }
    )


def _agent_reports(model: NeighborhoodModel) -> pd.DataFrame:
    """What the user's agent reporters gave, with a row for each recorded step and node."""
    table = model.datacollector.get_agent_vars_dataframe()
    for name in table.select_dtypes(exclude=["number", "bool"]):  # NumPy prints arrays rounded
        table[name] = table[name].map(summary.for_json)
    table = table.rename(index={x.unique_id: str(x.pos) for x in model.agents}, level="AgentID")
    return table.reset_index(names=["step", "node"], allow_duplicates=True)


def _write_history(path: Path, history: pd.DataFrame) -> None:
    """Write a row per agent, and a column per tick and topic.

    Arrow does so ten times faster than pandas.
    """
    _, labels, space = read_history(history.iloc[:1])
    nodes = [as_text(str(label)) for label in labels]
    columns: dict[str, object] = {}
    for step, row in zip(history.index, history.to_numpy(), strict=True):
        name = f"step_{step}" if space.topics == 1 else f"step_{step}_topic"
        columns |= topic_columns(name, row.reshape(space.shape(len(nodes))))
    with atomic(path) as draft, draft.open("wb") as file:
        file.write(b"" if "".join(nodes).isascii() else "\ufeff".encode())
        pyarrow.csv.write_csv(pa.table({"node": nodes, **columns}), file)
