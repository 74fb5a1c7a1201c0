import pytest

from nbcm_mesa.readers import load_network


@pytest.fixture
def write(tmp_path):
    def write(content, name="data.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def load(write):
    return lambda content, name="data.txt", **options: load_network(write(content, name), **options)


@pytest.fixture
def sketch(load):
    """A file's network as text: "a-b b-c d" has two ties and the isolated node d."""

    def sketch(content, name="data.txt", **options):
        graph = load(content, name, **options).to_graph()
        ties = sorted("-".join(sorted(tie)) for tie in graph.edges)
        return " ".join(ties + sorted(node for node in graph if not graph[node]))

    return sketch
