"""How much the page takes in, and how much it draws."""

import inspect

from nbcm_mesa.errors import InputError
from nbcm_mesa.inputs.generators import GENERATORS
from nbcm_mesa.inputs.names import head, pairs
from nbcm_mesa.parameters import PARAMETERS

UPLOAD_BYTES = 8_000_000  # an upload is one message, and Jupyter takes none above 10 MiB
AGENTS, TIES = 50_000, 500_000
DRAWN_AGENTS, DRAWN_TIES = 2_000, 20_000
DRAWN_PATHS = 300
LISTED_NEIGHBORS = 200


def check_size(name: str, agents: int, ties: float) -> None:
    for size, limit, noun in ((agents, AGENTS, "agents"), (ties, TIES, "ties")):
        if size > limit:
            raise InputError(
                f"{name} comes to {size:,.0f} {noun}, and the dashboard's limit is {limit:,}. "
                "Choose a smaller or sparser network, or use nbcm run."
            )


def check_generated(network: str, agents: int) -> None:
    """Refuse a network by the ties that it is expected to have, before any memory goes to it."""
    name, example = head(network), PARAMETERS["network"].default
    defaults = inspect.signature(GENERATORS[name]).parameters.values()
    options = {option.name: option.default for option in defaults if option.default is not None}
    if name == head(example):
        options |= pairs(example.partition(":")[2], example)
    options |= pairs(network.partition(":")[2], example)
    if name == "er":
        degree = options.get("degree", options["p"] * (agents - 1))
    elif name == "sbm":
        degree = (options["p_in"] + options["p_out"]) * agents / 2
    elif name == "nws":
        degree = options["k"] * (1 + options["p"])
    else:
        degree = 2 * options["m"] if "m" in options else agents - 1
    check_size(network, agents, min(degree, agents - 1) * agents / 2)
