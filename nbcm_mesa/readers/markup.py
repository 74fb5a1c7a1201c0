"""GraphML and GEXF.

NetworkX's readers expand entities, refuse a mix of directed and undirected ties, do not apply
default values, and make up a node for each misspelled end of a tie.
"""

from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from nbcm_mesa.errors import InputError
from nbcm_mesa.readers.listed_ties import Record, Ties, from_records
from nbcm_mesa.readers.source import at_line


def parse(text: str, name: str) -> tuple[Element, Element]:
    """The root and its one graph, with namespaces taken off the tags."""
    try:
        root = fromstring(text.lstrip())
    except DefusedXmlException:
        raise InputError(
            f"{name} declares XML entities, which can expand without bound. Remove its DOCTYPE."
        ) from None
    except ParseError as error:
        problem = str(error).partition(":")[0]
        raise at_line(
            name, error.position[0], f"the XML is damaged or cut off ({problem}). Export it again."
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    graphs = root.findall("graph")
    if len(graphs) != 1:
        raise InputError(f"{name} holds {len(graphs)} graphs. Give a file with one.")
    return root, graphs[0]


def assemble(name: str, graph: Element, data: dict[Element, Record], directed: bool) -> Ties:
    nodes = [(node.get("id"), data[node]) for node in graph.iter("node")]
    edges = [(edge.get("source"), edge.get("target"), data[edge]) for edge in graph.iter("edge")]
    return from_records(name, nodes, edges, directed)


def read_graphml(text: str, name: str, notes: list[str]) -> Ties:
    root, graph = parse(text, name)
    if graph.find(".//hyperedge") is not None:
        raise InputError(f"{name} has hyperedges. Replace them with ties between pairs.")
    keys = root.findall("key")
    titles = {key.get("id"): key.get("attr.name") or key.get("id", "") for key in keys}
    data = {}
    for kind in ("node", "edge"):
        defaults = {
            titles[key.get("id")]: default.strip()
            for key in keys
            if key.get("for", "all") in (kind, "all") and (default := key.findtext("default"))
        }
        for element in graph.iter(kind):
            data[element] = record = dict(defaults)
            for item in element.findall("data"):
                if not len(item):
                    key = item.get("key", "")
                    record[titles.get(key, key)] = (item.text or "").strip()
                elif label := item.findtext("*/NodeLabel", "").strip():  # yEd's drawing
                    record.setdefault("label", label)
    default = str(graph.get("edgedefault") == "directed").lower()
    directed = any(edge.get("directed", default) == "true" for edge in graph.iter("edge"))
    return assemble(name, graph, data, directed)


def read_gexf(text: str, name: str, notes: list[str]) -> Ties:
    _, graph = parse(text, name)
    data = {}
    for kind in ("node", "edge"):
        keys = graph.findall(f"attributes[@class='{kind}']/attribute")
        titles = {key.get("id"): key.get("title") or key.get("id", "") for key in keys}
        defaults = {
            titles[key.get("id")]: default.strip()
            for key in keys
            if (default := key.findtext("default"))
        }
        for element in graph.iter(kind):
            own = ("label", "weight", "kind", "start", "end")
            data[element] = record = defaults | {k: v for k, v in element.items() if k in own}
            for item in element.findall("attvalues/attvalue"):
                key = item.get("for") or item.get("id", "")
                record[titles.get(key, key)] = item.get("value", "").strip()
            for position in element.findall("position"):
                data[element] = position.attrib | record
    if graph.get("mode") == "dynamic":
        notes.append("all times merged, keeping each attribute's last value")
    default = graph.get("defaultedgetype")
    directed = any(edge.get("type", default) == "directed" for edge in graph.iter("edge"))
    return assemble(name, graph, data, directed)
