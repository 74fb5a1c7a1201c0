"""Each construct and function that the manual lists gives Python's classes and bits."""

import bisect
import collections
import enum
import functools
import heapq
import itertools
import math
import operator
import random
import re
import statistics

import numpy as np
import pytest
from compiler import bench
from compiler.bench import HANDED_BACK, Compiled, in_python

from nbcm_mesa.compiler.translation import Unsupported


class Party(enum.Enum):
    LEFT, RIGHT = "left", "right"


class Mood(enum.Enum):
    SILENT, VOCAL = range(2)

    def __bool__(self):
        return self is Mood.VOCAL


def values(seed):
    draw, rng = random.Random(seed), np.random.default_rng(seed)
    size = draw.choice([3, 4, 7, 12, 50])
    return {
        "x": draw.random(),
        "y": draw.uniform(-3, 3),
        "n": draw.randint(1, 9),
        "k": draw.randint(-20, 20),
        "f": np.float64(draw.random()),
        "xs": [draw.random() for _ in range(size)],
        "ns": [draw.randint(0, 30) for _ in range(size)],
        "a": rng.random(size),
        "b": rng.normal(size=size),
        "empty": np.array([]),
        "table": rng.random((3, 4)),
        "text": draw.choice(["left", "right", "other"]),
        "party": draw.choice(list(Party)),
        "odds": {"left": 0.25, "right": 0.5, "other": draw.random()},
        "memory": collections.deque([0.5], 3),
        "random": draw,
        "rng": rng,
    }


MODULES = (bisect, collections, functools, heapq, itertools, math, operator, statistics)
SCOPE = {module.__name__: module for module in MODULES} | {"np": np, "Party": Party, "Mood": Mood}
SCOPE["half"] = functools.partial(lambda a, b, scale: (a + b) * scale, 1, scale=0.5)


def function_of(source):
    return bench.function_of(source, values(0), SCOPE)


EXPRESSIONS = """
x + y, x - n, n * k, k / n, k // n, k % n, k % -n, -k, -y, abs(k), abs(y), +k, ~k, True + True
y // x, y % x, y % -x, k // x, divmod(k, n), divmod(y, x), k & n, k | n, k ^ n, k << n, k >> 1
x ** 2, x ** y, y ** 3, n ** n, n ** -2, 2 ** k, x ** 0.5, pow(x, n), f ** 2, f ** x, 2 ** f
f + 1, f > x, f * n, float(f), int(y), bool(k), np.float64(k), f.item(), -f, abs(f), f // 0.3
0 <= x < y, x == n, not x, x and k, k or x, x if k > 0 else None, k is None, (x > 0.5) + (y > 0)
round(y), round(y, 3), round(y, n), round(f, 2), round(k), round(2.675 + 0 * x, 2), round(n + 0.5)
math.exp(y), math.log(x), math.log(n, 3), math.log2(x), math.log10(x), math.log1p(x), math.sqrt(n)
math.tanh(y), math.sin(y), math.cos(y), math.atan2(x, y), math.erf(y), math.pi * x, math.inf > x
math.floor(y), math.ceil(y), math.trunc(y), math.copysign(x, y), math.isnan(x), math.isclose(x, y)
math.hypot(x, y), math.dist((x, y), [n, k]), math.gamma(x), math.prod(xs), math.fabs(k)
sum(xs), sum(ns), sum(xs + ns), sum(v > x for v in xs), sum(a), sum([], x), sum(ns + xs, 0.5)
math.fsum(xs), statistics.fmean(xs), statistics.fmean(v * v for v in ns)
statistics.mean(xs), statistics.mean(ns), statistics.mean(a), statistics.median(xs)
statistics.median(ns), min(xs), max(ns), min(x, y), max(0, y), max(x, y, n), min([], default=x)
max(xs, key=lambda v: -abs(v - x)), min(enumerate(ns), key=operator.itemgetter(1)), max(zip(ns, xs))
any(v > 0.9 for v in xs), all(ns), next((v for v in xs if v > 0.8), None), len(xs), bool(xs[9:])
sorted(xs), sorted(ns, reverse=True), sorted(xs, key=lambda v: round(v, 1), reverse=k > 0)
sorted(zip(ns, xs)), heapq.nlargest(2, xs), heapq.nsmallest(n, ns), bisect.bisect(sorted(xs), x)
xs[0], xs[-1], xs[1:], xs[:-n], xs[::-1], xs[k:n], xs[n:k:-2], xs[n % 3], [x, y][k > 0], xs.copy()
n in ns, n not in (1, 2, 3), n in {1, 5}, ns.count(n), ns.index(ns[-1]), ns == sorted(ns), xs < [x]
[v * 2 for v in xs if v > x], [(i, j) for i in range(n) for j in range(i)], [*xs, x], [0.0] * n
list(range(k, n, 2)), list(range(n, k, -3)), len(range(k)), list(reversed(xs)), tuple(xs), (x, n) + (y,)
list(map(abs, xs)), list(map(operator.mul, xs, ns)), list(filter(None, ns)), list(enumerate(xs, 1))
list(itertools.accumulate(xs)), list(itertools.chain(xs, [x])), list(itertools.combinations(ns, 2))
list(itertools.pairwise(xs)), functools.reduce(operator.mul, xs, 1.0), [[v] * 2 for v in ns]
text == "left", text != "right", text in ("left", "right"), odds[text], odds.get("none", 0), bool(text)
{Party.LEFT: x}.get(party, 0), np.clip((x if k > 0 else None) or 0, 0, 1), party is Party.LEFT, party == Party.RIGHT, party, {"left": x, "right": y}.get(text), text in odds
{v: i for i, v in enumerate(ns)}, list(dict.fromkeys(ns)), max(odds, key=odds.get), sum(odds.values())
len(set(ns)), sorted(set(ns) & {1, 2, 3, n}), len({v % 3 for v in ns} | {7}), max(set(ns) - {n})
collections.Counter(v % 3 for v in ns).most_common(2), {(v, text): v for v in ns}[ns[0], text]
sum(v for v in (xs, a, memory)[n % 3]), list(enumerate(odds if k > 0 else range(n)))
isinstance(x, float), isinstance(k, (str, float)), type(n) is int, hasattr(given, "z"), getattr(given, "z", 1)
a + b, a * x, 1 - a, a / n, a ** 2, a ** x, -a, abs(b), a > x, (a > x) & (b > 0), a * ns, a[0], a[1:]
a.sum(), a.mean(), a.std(), a.var(), a.min(), a.max(), a.argmax(), a @ b, np.dot(xs, ns), a.size
np.mean(xs), np.mean(ns), np.sum(ns), np.median(xs), np.std(xs, ddof=1), np.average(xs, weights=a)
np.exp(y), np.log(x), np.tanh(b), np.sqrt(a), np.sign(y), np.abs(k), np.exp(-a), np.linalg.norm(a - b)
np.clip(y, 0, 1), np.clip(b, 0, 1), np.minimum(a, x), np.where(a > x, a, 0), np.round(a, 2), np.floor(b)
np.array(xs), np.array([x, n]), np.array(ns, float), np.zeros(n), np.ones(2), np.full(2, k), np.arange(n)
a[a > 0.5], a[[0, 2]], np.argsort(a), np.sort(b), np.cumsum(a), np.diff(a), np.roll(a, k), np.append(a, x)
a.tolist(), np.any(a > 0.9), (a > 0).all(), np.isclose(x, y), np.concatenate([a, b]), a.astype(int)
np.any(x != y), np.all(k), np.sum(n), np.mean(y), np.max(f), np.linalg.norm(y), np.mean([a], axis=0)
np.append(empty, n), np.concatenate((empty, [x > 0.5])), np.append(np.arange(0), x > 0.5), 2 ** b
np.flatnonzero(b > 0), np.where(a > x)[0], np.count_nonzero(ns), np.mean(xs[9:] or [1])
statistics.mode(ns), list(itertools.islice(xs, n)), list(itertools.product(ns, (0, 1))), half(x)
np.array([w := a if k > 0 else np.arange(n), w])[0].sum(), np.sum(w), a.sum()
sum(collections.deque([a, b])), list(collections.deque([(a, text), None, n, x, x > 0.5, [k], math.nan]))
table[1, 2], table[n % 3] * 2, np.mean([a, b], axis=0), table.sum(axis=1), (table - x).mean(axis=0)
random.random(), random.uniform(x, n), random.gauss(x, 1), random.gauss(), random.gauss(0, x)
random.randrange(n), random.randint(k, 30), random.choice(xs), random.randrange(0, 100, n)
random.choices(xs, k=2), random.choices(ns, weights=xs)[0], random.sample(xs, 3), random.sample(range(99), n)
random.betavariate(2, n), random.expovariate(x), random.normalvariate(x, 1), random.triangular()
rng.random(), rng.uniform(-x, n), rng.normal(x, 0.1), rng.normal(size=n), rng.beta(2, n), rng.random(2)
rng.integers(n), rng.integers(k, 30, size=2), rng.choice(xs), rng.choice(len(a), p=a / a.sum())
rng.choice(len(a), 3, replace=False, p=a / a.sum()), rng.choice(ns, 2, False)
rng.choice(xs, n, p=a / a.sum()), rng.choice(20 * n, n + 9, replace=False), rng.choice(n, None, False)
rng.exponential(x), rng.poisson(n), rng.binomial(n, x), rng.permutation(n), rng.standard_normal()
""".strip().splitlines()

STATEMENTS = [
    """
    total = 0
    for v in xs:
        if v < 0.1:
            continue
        if v > 0.95:
            break
        total += v
    else:
        total = -total
    while n > 1:
        n = n // 2 if n % 2 == 0 else 3 * n + 1
        total += 1
    total
    """,
    """
    first, *rest, last = xs
    (p, q), r = (x, y), n
    p, q = q, p
    first, rest, last, p, q, r, (m := x * 2) + m
    """,
    """
    def scaled(v, by=2, *more, shift=0.0):
        nonlocal k
        k += 1
        return v * by + shift + len(more)
    def evens():
        for v in ns:
            if v % 2 == 0:
                yield v
    scaled(x), scaled(x, n, 1, 1), scaled(by=y, v=x, shift=1), [scaled(v) for v in evens()], k
    """,
    """
    xs.append(x); xs.insert(1, y); xs.pop(0); xs.extend(xs); xs += [1]; xs[0] = 2; del xs[-2]
    ns.sort(); ns.reverse(); ns.remove(ns[1]); ns[1:3] = [n]; del ns[:1]
    given.xs = xs[-5:]
    xs
    """,
    """
    memory.append(x); memory.extend(xs); memory.appendleft(y)
    given.count = getattr(given, "count", 0) + 0.5
    sum(memory) / len(memory), memory.popleft(), memory[-1]
    """,
    """
    odds[text] += x; odds["new"] = 1; odds.pop("left"); odds.setdefault("more", y)
    groups, totals = collections.defaultdict(list), collections.defaultdict(float)
    for v, w in zip(ns, xs):
        groups[v].append(w)
        totals[v % 2] += w
    groups, totals, [(key, value) for key, value in odds.items()]
    """,
    """
    view = a[1:]
    view[0] = x; a *= 0.5; a += b; b[b < 0] = 0; b[:-1] = b[1:]; table[1, 1] = y; table[0] += 1
    given.c = a - 1
    view.sum()
    """,
    """
    total, alias = [0.0] * len(a), b
    total += a
    alias **= 2
    given.kept = b[1:]
    total, heapq.nsmallest(0, xs, key=lambda v: random.random()), 1 if Mood.SILENT else 0, np.power(a, 0 * a + 0.5)
    """,
    """
    random.shuffle(xs); rng.shuffle(ns)
    [random.random() for _ in range(700)][-1]
    """,
    """
    assert x >= 0, f"{x} is negative"
    try:
        share = x / n
    except ZeroDivisionError:
        share = 0
    if n > 100:
        raise ValueError(f"{n} is too many")
    share
    """,
]


@pytest.mark.parametrize("source", EXPRESSIONS + STATEMENTS, ids=lambda source: source.strip()[:40])
def test_it_gives_what_python_gives(source):
    function = function_of(source)
    compiled = Compiled(function, values(0))
    for seed in range(40):
        expected = in_python(function, values(seed))
        assert expected != HANDED_BACK
        assert compiled(values(seed)) == expected, getattr(compiled, "reason", "")


@pytest.mark.parametrize(
    "source",
    [
        *("x / (n - n)", "n // (k - k)", "x % (0 * y)", "f / (0 * x)", "(n + 1) ** 70"),
        *("2**62 * (n + 1)", "xs[len(xs)]", "xs[-99]", "a[99]", "odds['none']", "min(xs[:0])"),
        *("math.sqrt(-x)", "math.log(0 * x)", "math.exp(1000 + x)", "(-x) ** 0.5", "np.log(-x)"),
        *("int(x * math.inf)", "given.unset", "x + None", "xs[x]", "random.choice(xs[:0])"),
        *("sorted([x, math.nan])", "statistics.fmean(xs[:0])", "rng.normal(0, -x)", "a + a[1:]"),
        *("[odds.pop(key) for key in odds]", "(2**53 + n) / 3", "random.sample(xs, 99)"),
        "np.clip(a, None, None)",
        "memory.extend(xs)\n[memory.append(v + 1) for v in memory]",
        "later = enumerate(odds)\nodds['new'] = x\nlist(later)",
    ],
)
def test_python_gets_what_would_raise_warn_or_leave_64_bits(source):
    assert Compiled(function_of(source), values(0))(values(0)) == HANDED_BACK


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("print(x)", "it calls print"),
        ("f'{x}'", "it formats text"),
        ("np.random.random()", "Draw from self.rng"),
        ("[v for v in set(ns)]", "order only Python knows"),
        ("statistics.stdev(xs)", "it calls statistics.stdev"),
        ("np.percentile(xs, 50)", "it calls numpy.percentile"),
        ("np.log(a, 2)", "with these arguments"),
        ("np.exp(a, b)", "with these arguments"),
        ("np.average(a, b)", "with these arguments"),
        ("math.atan(x, y)", "with these arguments"),
        ("text.upper()", "upper"),
        ("def down(v):\n    return v and down(v - 1)\ndown(n)", "Write it as a loop"),
        ("items = (v for v in xs)\nsum(items), sum(items)", "make a list"),
        ("items = enumerate(a if k else memory)\nlist(items), list(items)", "make a list"),
        ("x is y", "use =="),
        ("a[x > 0.5] = 0\na", "by a truth value"),
        ("xs *= 2\nxs", "__imul__"),
        ("type(party)", "enumeration"),
        (
            "def walk():\n    try:\n        yield x\n    finally:\n        xs.pop()\nnext(walk())",
            "inside `try`",
        ),
    ],
)
def test_what_cannot_be_compiled_is_named_with_its_line(source, words):
    with pytest.raises(Unsupported, match=rf"<string>, line \d+: .*{re.escape(words)}"):
        Compiled(function_of(source), values(0))
