"""Networks and node tables, read from the files that people have.

A table is read in three steps, which `loading` strings together:

1. Bytes to a `Table` of text: `source`, then `delimited`, `workbook` or `frames`.
2. The table to a `reading` of its rows and columns: `guesses`, which lists every guess.
3. The reading to `Ties`: `lists` or `matrix`.

`formats` and `objects` need no guess, and go straight to `Ties`. These keep their directions until
`ties.to_network` makes a simple network of them, to which `node_table` joins people's attributes.
"""

from nbcm_mesa.readers.loading import join_nodes, load_network, read_network

__all__ = ["join_nodes", "load_network", "read_network"]
