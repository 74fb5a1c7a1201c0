"""Every overload beside the real function, over types of arguments and awkward values.

A compiled call must give Python's classes, bits and sharing, hand over to Python, or be refused.
The tests try a sample. To try all, in about half an hour: python tests/compiler/overloads.py [WORD]
"""

import bisect
import collections
import dataclasses
import enum
import functools
import heapq
import itertools
import math
import operator
import random
import re
import statistics
import sys
from pathlib import Path

import numpy as np

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).parents[1])

from compiler.bench import HANDED_BACK, Compiled, function_of, in_python

from nbcm_mesa.compiler.layouts import TypeMismatch
from nbcm_mesa.compiler.translation import Unsupported


class Party(enum.Enum):
    LEFT, RIGHT = range(2)


@dataclasses.dataclass(order=True)
class Post:
    stance: float
    hops: int = 0


Note = collections.namedtuple("Note", "stance hops")
SCOPE = {x.__name__: x for x in (bisect, collections, functools, heapq, itertools, math, operator)}
SCOPE |= {"np": np, "statistics": statistics, "Party": Party, "dataclasses": dataclasses}
SCOPE |= {"Post": Post, "Note": Note}
SEEDS = 24


def values(seed):
    """Ordinary values for even seeds. Odd ones bring zeros, ties, infinities and NaN."""
    draw, rng = random.Random(seed), np.random.default_rng(seed)
    size = 5 if seed < 2 else draw.choice([1, 2, 3, 5, 9, 40])
    awkward = [0.0, -0.0, 1.0, -1.0, 0.5, 2.0, -2.5] + [math.inf, math.nan] * (seed % 8 == 7)

    def real():
        return draw.choice(awkward) if seed % 2 else draw.uniform(-(seed % 4), 1) + 1e-3

    def whole():
        return draw.randint(-3, 3) if seed % 2 else draw.randint(0 if seed % 4 else 1, 4)

    def some(make, count=size):
        return [make() for _ in range(count)]

    def truth():
        return draw.random() < 0.5

    frozen = np.array(some(real))
    frozen.flags.writeable = False
    return {
        **{"x": real(), "k": whole(), "t": truth()},
        **{"f": np.float64(real()), "i": np.int64(whole()), "u": np.bool_(truth())},
        **{"xs": some(real), "ks": some(whole), "ts": some(truth), "row": tuple(some(real, 3))},
        "mixed": [whole(), real(), np.float64(real()), truth()][: 4 if seed < 2 else size],
        "queue": collections.deque(some(real), size + 1),
        **{"a": np.array(some(real)), "ai": np.array(some(whole)), "au": np.array(some(truth))},
        **{"strided": np.array(some(real, 2 * size))[::2], "back": np.array(some(whole))[::-1]},
        "frozen": frozen,
        "table": np.reshape(some(real, 11 * size), (11, size)),
        "columns": np.reshape(some(real, 11 * size), (size, 11)).T,
        **{"none": None, "text": draw.choice(["", "b"]), "label": np.str_(draw.choice("ab"))},
        "party": draw.choice(list(Party)),
        "texts": some(lambda: draw.choice("abc")),
        "odds": dict(zip(some(whole), some(real), strict=True)),
        "counts": collections.Counter(some(whole)),
        "sums": collections.defaultdict(float, {whole(): real()}),
        "members": set(some(whole)),
        "pair": frozenset(some(whole, 2)),
        **{"post": Post(real(), whole()), "note": Note(real(), whole())},
        **{"random": draw, "rng": rng},
    }


# In a template, each capital stands for any of these. With a digit, it is chosen on its own.
ARGUMENTS = {
    "N": "x k t f i u",  # a number
    "S": "xs ks ts mixed row queue a ai au strided back (a,ai)[t] range(k) [x,k] note",
    "A": "a ai au strided frozen (a,ai)[t]",
    "T": "table columns",
    "V": "x k t f i u xs row a ai au (a,ai)[t] columns",  # what NumPy takes
    "O": "x k t f i u xs row queue a ai au table none text label party odds members range(k) "
    "pair post note",
    "D": "odds counts sums {k:x}",
    "I": "xs ks mixed row queue a odds members odds.values() odds.items() range(k) iter(xs)",
    "K": "k t i u x slice(k,None) slice(None,k) slice(None,None,k) ks ai au none",  # an index
    "Y": "float int bool np.float64 np.int64",
}
OPERATORS = "+ - * / // % ** & | ^ << >>"
ONE_NUMBER = (
    "exp expm1 log log2 log10 log1p erf erfc cbrt exp2 sin cos tan asin acos atan sinh cosh tanh "
    "asinh acosh atanh gamma lgamma sqrt fabs isfinite isinf isnan degrees radians floor ceil trunc"
)
ONE_ARRAY = (
    "exp expm1 exp2 log log2 log10 log1p sin cos tan arcsin arccos arctan sinh cosh tanh arctanh "
    "floor ceil rint abs fabs square sqrt sign isnan isfinite logical_not round"
)
TWO_ARRAYS = (
    "hypot arctan2 add subtract multiply divide power logical_and logical_or maximum minimum "
    "isclose append"
)
WHOLE_ARRAY = (
    "array asarray zeros_like cumsum diff sort argsort nonzero flatnonzero count_nonzero where sum "
    "mean average var std any all linalg.norm median argmax argmin max min amax amin"
)
METHODS = "sum mean std var min max argmin argmax any all cumsum argsort round copy tolist"
TEMPLATES = [
    *(f"O1 {sign} O2" for sign in f"{OPERATORS} @ == != < <= is in".split()),
    *(f"w = O1\nw {sign}= V\nw" for sign in OPERATORS.split()),
    *(
        f"{sign}(O)"
        for sign in [
            "-",
            "+",
            "~",
            "not",
            "abs",
            "bool",
            "float",
            "int",
            "len",
            "round",
            "operator.truth",
        ]
    ),
    *(f"{cls}(N)" for cls in ["np.float64", "np.int64", "np.bool_", "operator.index"]),
    *(f"math.{name}(N)" for name in ONE_NUMBER.split()),
    *(
        f"math.{name}(N1, N2)"
        for name in ["pow", "fmod", "atan2", "hypot", "copysign", "log", "isclose"]
    ),
    *(f"{name}(N1, N2)" for name in ["divmod", "pow", "round", "min", "max"]),
    *(f"np.{name}(V)" for name in ONE_ARRAY.split()),
    *(f"np.{name}(V1, V2)" for name in TWO_ARRAYS.split()),
    *(f"np.{name}(S)" for name in WHOLE_ARRAY.split()),
    *(f"np.{name}(N)" for name in ["any", "all", "sum", "mean", "max", "argmin", "linalg.norm"]),
    *(f"A.{name}()" for name in METHODS.split()),
    *(
        f"{name}(I)"
        for name in [
            "sum",
            "min",
            "max",
            "any",
            "all",
            "sorted",
            "list",
            "tuple",
            "math.fsum",
            "math.prod",
        ]
    ),
    *(f"statistics.{name}(I)" for name in ["fmean", "mean", "median", "mode"]),
    *(f"list({name}(I))" for name in ["enumerate", "reversed", "iter", "dict.fromkeys"]),
    *(f"list(itertools.{name}(I))" for name in ["accumulate", "pairwise"]),
    *"""
N.is_integer()
N.bit_length()
N.item()
N1 > N2, N1 >= N2
isinstance(O, (int, float)), isinstance(O, (list, tuple)), type(O) is str
math.dist(S1, S2)
S[K]
w = S;w[K] = N;w
w = A;w[K] = S;w
w = S;del w[K];w
S.index(N), S.count(N)
w = S;w.append(N);w
w = S1;w.extend(S2);w
w = S;w.insert(N, x);w
w = S;w.pop(), w
w = S;w.pop(N), w
w = S;w.remove(N);w
w = S;w.clear();w
w = S;w.reverse();w
w = S;w.sort(reverse=t);w
w = S;w.copy()
queue.appendleft(N);queue.popleft(), queue.popleft()
collections.deque(I, N)
list(range(N1, N2)), list(range(4, -4, N2))
sum(I, N)
min(I, key=lambda v: -v, default=None), max(I, key=abs)
sorted(I, key=abs, reverse=N)
heapq.nsmallest(N, I, key=lambda v: random.random()), heapq.nlargest(N, I)
w = S;heapq.heapify(w);heapq.heappush(w, N);heapq.heappop(w), w
w = S;heapq.heapreplace(w, N), heapq.heappushpop(w, N), w
sorted(texts), min(text, label), max(label, "a")
Post(O), Note(O, k), dataclasses.replace(post, hops=O), note._replace(hops=O)
Note._make(I)
frozenset(I), {pair: x}.get(frozenset(I)), pair.isdisjoint(I)
collections.defaultdict(O)
collections.defaultdict(Y, D).copy()
bisect.bisect(sorted(xs), N1, N2)
next(I, None)
list(zip(I1, I2))
list(zip(xs, I, strict=True))
list(map(operator.add, xs, I)), list(filter(None, I))
list(enumerate(xs, N)), list(itertools.repeat(x, N)), list(itertools.islice(xs, N))
list(itertools.chain(I, ks)), list(itertools.product(I, ks)), list(itertools.combinations(I, 2))
functools.reduce(operator.add, I), list(map(operator.itemgetter(0), [S]))
operator.attrgetter("x")(given), getattr(given, "none", 1), hasattr(O, "__len__")
p, *rest = I;p, rest
p, q = I;p, q
w = D;later = enumerate(w);w[k] = 1;list(later)
w = D;later = (v for v in w.values());w[k] = 1;list(later)
later = zip(xs, queue);t and queue.append(x);list(later)
w = D;[t and w.pop(key) for key in w]
D[O]
D.get(O), O in D, O in D.keys(), O in D.values()
w = D;w[O] = x;w
w = D;w.setdefault(N, x), w.pop(N), w.pop(9, None), w
w = D;del w[N];w
w = D1;w.update(D2);w
w = D;w.clear();w
D.copy(), dict(D), len(D), list(D.items())
dict(zip(I, xs), own=x)
collections.Counter(I).most_common(N), counts.total()
w = collections.defaultdict(Y);w[k] += 1;w
w = set(I);w.add(N);w.discard(1);sorted(w)
w = set(ks);w.remove(N);w.update(members);w |= {9};sorted(w)
sorted(members.union(I)), sorted(members.intersection(I)), sorted(members.difference(I))
members.isdisjoint(I), sorted(members - set(ks)), sorted(members & set(ks)), len(members | {k})
O in {1, 2.5, "b", None}
np.array(S, Y)
np.asarray(S, Y)
np.array([S1, S2])[1]
np.fromiter(I, Y)
A.astype(Y)
np.full(N1, N2), np.zeros(N1, int), np.ones((N1,))
np.arange(N1, N2)
np.concatenate((S1, S2))
np.concatenate([A1[:0], A2]), np.concatenate([line for line in T])
np.roll(S, N)
np.argsort(S, kind="stable")
np.where(V1, V2, x)
np.clip(V1, V2, 1)
A.clip(N, None)
np.round(V, 1)
np.dot(S1, S2)
A1 @ A2
A1.dot(A2), A1.size, A1.shape, A1.ndim
np.average(S1, weights=S2)
np.var(S, ddof=1), np.std(S, ddof=1)
np.sum(S, axis=N)
w = A;w.fill(N);w
w = A[1:];w[:] = N;w
w = np.append(A, x)[-2:];given.kept = w[1:];w[-1] = 7;w
given.kept = (T * 2)[k];np.dot(given.kept, A)
T[K]
T[K, k], T.shape, T.size, len(T)
T[k][K]
w = T;w[K] = N;w[0]
w = T;w[k, K] = N;w[k]
T.sum(axis=N), np.mean(T, axis=N)
np.sum([S], axis=N), np.mean([S], axis=N), np.sum(x, axis=N)
(T1 * T2).sum(axis=0), (T1 - T2[0]).sum(axis=1), np.exp(T1).mean(axis=0), (T1 > 0).sum(axis=0)
np.linalg.norm(T1[k], 1), np.linalg.norm(T1[k] - x, ord=np.inf), np.linalg.norm(T2[0], 2)
np.dot(T1[k], T2[0]), np.linalg.norm(T1[k]), (T1 + x)[k] @ T2[1], T1[k][1:] @ T2[0][1:]
[line.sum() for line in T]
random.random(), random.getrandbits(N)
random.uniform(N1, N2), random.gauss(N1, N2)
random.randrange(N1, N2), random.randint(N1, N2)
random.choice(S), random.sample(S, 1)
random.choices(S1, S2, k=2)
w = S;random.shuffle(w);w
rng.random(N), rng.standard_normal(N)
rng.integers(N1, N2), rng.integers(N1, N2, size=2, endpoint=True)
rng.choice(O)
rng.choice(S, size=N)
rng.choice(S, N, False), rng.choice(len(a), N, False, np.abs(a) / np.sum(np.abs(a)))
rng.choice(texts), rng.choice([text, None]), rng.choice([party, None])
rng.choice(xs, p=np.abs(S) / np.sum(np.abs(S)))
w = S;rng.shuffle(w);w
rng.permutation(O)
""".strip().splitlines(),
    *(
        f"rng.{name}(N1, N2)"
        for name in ["uniform", "normal", "lognormal", "laplace", "gamma", "beta"]
    ),
    *("rng.binomial(N1, N2)", "rng.exponential(N)", "rng.poisson(N)"),
]
TEMPLATES = [template.replace(";", "\n") for template in TEMPLATES]
PLACEHOLDER = re.compile(rf"\b[{''.join(ARGUMENTS)}]\d?\b")


def sources(template):
    """The template, filled in every way."""
    places = list(dict.fromkeys(PLACEHOLDER.findall(template)))
    for choice in itertools.product(*(ARGUMENTS[place[0]].split() for place in places)):
        chosen = dict(zip(places, choice, strict=True))
        yield PLACEHOLDER.sub(lambda place, chosen=chosen: chosen[place[0]], template)


def agreements(source):
    """On how many seeds compiled code gave Python's outcome. Raises where it gave another."""
    function, count = function_of(source, NAMES, SCOPE), 0
    names = [name for name in NAMES if name in function.__code__.co_names]

    def used(seed):
        return {name: value for name, value in values(seed).items() if name in names}

    try:
        compiled = Compiled(function, used(0))
    except Unsupported as refusal:
        if "compiler failed" in str(refusal):
            raise AssertionError(f"{source!r}: {refusal}") from refusal
        return 0
    for seed in range(SEEDS):
        try:
            found = compiled(used(seed))
        except TypeMismatch:
            continue
        if found != HANDED_BACK:
            expected = in_python(function, used(seed), on_warning="ignore")
            assert found == expected, f"{source!r}, seed {seed}: {_first_parting(found, expected)}"
            count += 1
    return count


def _first_parting(*outcomes):
    texts = [re.sub(r"<class '([\w.]+)'>", r"\1", str(outcome)) for outcome in outcomes]
    start = max(len(list(itertools.takewhile(bool, map(operator.eq, *texts)))) - 30, 0)
    return " against Python's ".join(text[start : start + 80] for text in texts)


NAMES = list(values(0))

if __name__ == "__main__":
    tally = collections.Counter()
    for template in (x for x in TEMPLATES if all(word in x for word in sys.argv[1:])):
        before = tally["agreed"]
        for source in sources(template):
            try:
                tally["agreed" if agreements(source) else "left to Python"] += 1
            except AssertionError as difference:
                tally["DIFFERED"] += 1
                print(difference, flush=True)
        if tally["agreed"] == before:
            print(f"{template!r} never compiled", flush=True)
    print(dict(tally))
    sys.exit(tally["DIFFERED"] > 0)
