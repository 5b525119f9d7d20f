"""A small typed graph that has every feature of types and of properties."""

NEW_KINDS = [
    *("n:normal:38,12", "l:lognormal:3,1", "e:exponential:5", "z:zipf:1.2,1000", "b:bool:0.3"),
    *(
        "d:date:2020-01-01,2021-01-01",
        "w:weighted:US=5,DE=2,JP=1",
        'p:pattern:é"\\#-##??',
        "v:vector:3",
    ),
]
TABLES = [
    {"name": "team", "kind": "choice", "values": ["Sales, North", " R&D", ""], "nulls": 0.2},
    {
        "name": "city",
        "by": "w",
        "cases": {"US": "choice:Austin,Reno", "DE": "pattern:\\\\#"},
        "kind": "uuid",
    },
    {"name": "pay", "by": "b", "cases": {"true": "normal:9,1", "false": "double"}, "nulls": 0.1},
    {"name": "seen", "kind": "timestamp:2020-01-01,2020-02-01", "nulls": 0.5},
    {"name": "taste", "kind": "vector:2", "nulls": 0.5},
]
VERTEX = {
    "Person": {"count": 300, "properties": NEW_KINDS + TABLES},
    "Order": {"count": 45, "first-id": 10**12, "properties": ["price:lognormal:3,1"]},
    "City": {"count": 7, "fixed": True},
    "Moon": {"count": 2},
}
EDGE = {
    "BOUGHT": {"from": "Person", "to": "Order", "edges": 400, "duplicates": "keep"}
    | {"properties": NEW_KINDS + TABLES},
    "KNOWS": {"from": "Person", "to": "Person", "undirected": True, "noise": 0.1, "edges": 300},
    "SHOWN_TO": {
        "from": "Order",
        "to": "Person",
        "edges": 99,
        "duplicates": "redraw",
        "smooth": [3],
    },
    "FOLLOWS": {"from": "Order", "to": "Order", "edge-factor": 2, "self-loops": "drop"},
    "SOLD_IN": {"from": "Order", "to": "City", "out-degree": 2, "duplicates": "redraw"},
}
SCHEMA = {"seed": 3, "vertex": VERTEX, "edge": EDGE}
SPARSE = SCHEMA | {"scramble": True, "drop_isolated": True}
