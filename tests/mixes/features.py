"""Random mixes of features. A new feature adds one function here, and one in `invariants.py`.

The functions are applied in the order in which they stand, each with its chance. One that does not
go with what is already drawn leaves the mix alone, so that every mix is valid.
"""

import copy
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone
from random import Random

FEATURES = []
START = datetime(2024, 1, 1, tzinfo=timezone.utc)


@dataclass
class Mix:
    """The flags of a graph, and those of the run that writes it."""

    graph: dict
    run: dict = field(default_factory=dict)
    features: list = field(default_factory=list)  # the names of those that changed it

    @property
    def is_typed(self):
        return "vertex" in self.graph

    @property
    def vertex_types(self):
        """Each type's keys, by its name. A plain graph is its own only type, with no name."""
        return self.graph.get("vertex", {"": self.graph})

    @property
    def edge_types(self):
        return self.graph.get("edge", {"": self.graph})

    def count(self, vertex_type):
        return self.vertex_types[vertex_type]["count" if self.is_typed else "vertices"]


def ends_of(edges):
    """The names of an edge type's two vertex types."""
    return edges.get("from", ""), edges.get("to", "")


def is_within_one_type(edges):
    return edges.get("from") == edges.get("to")


def draw_mix(seed):
    """Each feature has a generator of its own, so that a new one hardly changes the others."""
    random = Random(seed)
    count = vertex_count(random)
    mix = Mix({"seed": seed, "vertices": count, "edges": draws(random, count)})
    for chance, add in FEATURES:
        random, before = Random(f"{seed} {add.__name__}"), copy.deepcopy(mix)
        if random.random() < chance:
            add(mix, random)
        if mix != before:
            mix.features.append(add.__name__)
    return mix


def feature(chance):
    def register(add):
        FEATURES.append((chance, add))
        return add

    return register


def vertex_count(random):
    return random.choice([random.randint(1, 12), 64, 256, random.randint(30, 600)])


def draws(random, sources):
    return round(sources * random.choice([0.3, 2, 8, 30]))


def some(random, types, fits=lambda keys: True):
    """The keys of at least one of the types that fit, if any does."""
    fitting = [keys for keys in types.values() if fits(keys)]
    return random.sample(fitting, random.randint(1, len(fitting))) if fitting else []


@feature(chance=0.4)
def types(mix, random):
    vertex = {name: {"count": vertex_count(random)} for name in "ABC"[: random.randint(1, 3)]}
    edge = {}
    for number in range(random.randint(1, 3)):
        source, target = random.choices(list(vertex), k=2)
        edges = draws(random, vertex[source]["count"])
        edge[f"E{number}"] = {"from": source, "to": target, "edges": edges}
    mix.graph = {"seed": mix.graph["seed"], "vertex": vertex, "edge": edge}


@feature(chance=0.4)
def initiator(mix, random):
    matrices = ["0.45 0.3; 0.1 0.15", "1 1; 1 1", "0.3 0.1 0.1; 0.1 0.1 0.05; 0.1 0.05 0.1"]
    for edges in some(random, mix.edge_types):
        edges["initiator"] = random.choice(matrices)


@feature(chance=0.25)
def noise(mix, random):
    for edges in some(random, mix.edge_types, lambda edges: "initiator" not in edges):
        edges["noise"] = 0.1


@feature(chance=0.2)
def smoothing(mix, random):
    for edges in some(random, mix.edge_types, lambda edges: "initiator" not in edges):
        edges["smooth"] = 3


@feature(chance=0.3)
def out_degree(mix, random):
    for edges in some(random, mix.edge_types):
        del edges["edges"]
        edges["out_degree"] = random.choice([1, 2, 5, 40])


def has_free_ends(edges):
    """Whether both ends are drawn from the same vertices."""
    return is_within_one_type(edges) and "out_degree" not in edges


@feature(chance=0.35)
def undirected(mix, random):
    for edges in some(random, mix.edge_types, has_free_ends):
        edges["undirected"] = True


@feature(chance=0.5)
def reciprocity(mix, random):
    for edges in some(random, mix.edge_types, has_free_ends):
        if not edges.get("undirected"):
            edges["reciprocity"] = random.choice([0, 0.4, 1])


@feature(chance=0.45)
def communities(mix, random):
    # Only one edge type gets them, since those of one vertex type must agree on the sizes.
    for edges in some(random, mix.edge_types, has_free_ends)[:1]:
        if mix.count(ends_of(edges)[0]) >= 64:
            edges["communities"] = random.choice(["8:0.6", "4:0.3,16:0.3", "auto:0.5"])


@feature(chance=0.4)
def kept_duplicates(mix, random):
    for edges in some(random, mix.edge_types):
        edges["duplicates"] = "keep"


@feature(chance=0.4)
def redrawn_duplicates(mix, random):
    for edges in some(random, mix.edge_types, lambda edges: "duplicates" not in edges):
        fewest = min(map(mix.count, ends_of(edges)))
        if fewest >= 30:  # Then there is room for this many different edges.
            edges["duplicates"] = "redraw"
            size, most = ("edges", 2 * fewest) if "edges" in edges else ("out_degree", 5)
            edges[size] = min(edges[size], most)


@feature(chance=0.3)
def dropped_loops(mix, random):
    for edges in some(random, mix.edge_types, is_within_one_type):
        edges["self_loops"] = "drop"


@feature(chance=0.5)
def scrambling(mix, random):
    mix.graph["scramble"] = True


@feature(chance=0.35)
def dropped_isolated(mix, random):
    mix.graph["drop_isolated"] = True


@feature(chance=0.35)
def first_id(mix, random):
    for vertices in some(random, mix.vertex_types):
        vertices["first_id"] = random.choice([1, 1000, 2**62])


@feature(chance=0.6)
def properties(mix, random):
    kinds = ["w:double", "n:long:0,9", "s:string:0,12", "c:choice:red,green", "b:bool"]
    for role, types in {"vertex": mix.vertex_types, "edge": mix.edge_types}.items():
        for keys in some(random, types):
            keys["properties" if mix.is_typed else f"{role}_property"] = random.sample(kinds, 2)


@feature(chance=0.6)
def time(mix, random):
    span = random.choice([timedelta(hours=1), timedelta(days=365)])
    mix.graph["time"] = [START, START + span]


@feature(chance=0.75)
def snapshot(mix, random):
    if "time" in mix.graph:
        start, stop = mix.graph["time"]
        mix.graph["as_of"] = start + (stop - start) * random.choice([0, 0.1, 0.5, 0.7, 0.9])


@feature(chance=0.5)
def deletes(mix, random):
    if "time" in mix.graph:
        for flag in random.sample(["vertex_deletes", "edge_deletes"], random.randint(1, 2)):
            mix.graph[flag] = random.choice([0.1, 0.5])


@feature(chance=0.6)
def updates(mix, random):
    if "time" in mix.graph and "properties" in mix.features:
        mix.graph["updates"] = 1.5


@feature(chance=0.4)
def in_neighbors(mix, random):
    directed = [edges for edges in mix.edge_types.values() if not edges.get("undirected")]
    if any(map(is_within_one_type, directed)):
        mix.run["in_neighbors"] = True


@feature(chance=0.3)
def delta(mix, random):
    mix.run["format"] = "delta"


@feature(chance=0.4)
def iceberg(mix, random):
    mix.run.setdefault("format", "iceberg")
