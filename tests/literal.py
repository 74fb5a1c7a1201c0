"""The model written out with NetworkX and no tricks, for the tests to compare against."""

import networkx as nx


def worked_example():
    return {"network": nx.Graph([(0, 1), (1, 2), (2, 3), (1, 3)]), "opinions": [0.1, 0.5, 0.2, 0.3]}


def neighborhood(graph, x, j, weight=None, edge_weight=None):
    weights = {
        k: (1 if weight is None else weight[k]) * (graph[j][k][edge_weight] if edge_weight else 1)
        for k in graph[j]
    }
    total = sum(weights.values())
    return sum(w * x[k] for k, w in weights.items()) / total if total else x[j]


def distance(graph, x, i, j, sigma, **weights):
    far = abs(x[i] - neighborhood(graph, x, j, **weights))
    return sigma[i] * abs(x[i] - x[j]) + (1 - sigma[i]) * far


def meet(graph, x, i, j, sigma, epsilon, rho, **weights):
    new = list(x)
    for a, b in ((i, j), (j, i)):
        if distance(graph, x, a, b, sigma, **weights) < epsilon[a]:
            new[a] += rho[a] * (x[b] - x[a])
    return new


def hk_tick(graph, x, sigma, epsilon, rho, include_self=False, **weights):
    new = list(x)
    for i in graph:
        heard = [j for j in graph[i] if distance(graph, x, i, j, sigma, **weights) < epsilon[i]]
        heard += [i] * include_self
        if heard:
            new[i] += rho[i] * sum(x[j] - x[i] for j in heard) / len(heard)
    return new
