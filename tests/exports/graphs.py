"""The graphs that are exported."""

from tests.support.tables import EVERY_KIND

SIMPLE = {"scale": 7, "edge_factor": 4, "undirected": True, "self_loops": "drop", "scramble": True}
AWKWARD = [
    *EVERY_KIND,
    'größe"x.y:choice:say "hi",a:b;c,<script>alert(1)</script>,back\\slash\\,tab\tbed,二\n行,null',
    "tiny:double:-1e-300,1e-300",
    "wide:long:-9223372036854775808,9223372036854775807",
    "old:timestamp:1900-01-01,1969-01-01",
]
# Directed, with loops, repeated edges and isolated vertices.
RICH = {
    "scale": 6,
    "edge_factor": 4,
    "duplicates": "keep",
    "vertex_property": AWKWARD,
    "edge_property": AWKWARD,
}
WITH_COMMA = RICH | {"edge_property": [*AWKWARD, "a, b:long:0,9"]}
