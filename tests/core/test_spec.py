import dataclasses
import json
import pickle

import numpy as np
import pytest

from kron_spark import GraphSpec
from kron_spark.core.presets.presets import PRESETS
from tests.support.tables import EVERY_KIND


@pytest.mark.parametrize(
    "spelling",
    [
        "0.4 0.3; 0.2 0.1",
        "0.4,0.3,0.2,0.1",
        "[[0.4,0.3],[0.2, 0.1]]",
        "[.4, .3; .2, .1]",
        [0.4, 0.3, 0.2, 0.1],
        np.array([[0.4, 0.3], [0.2, 0.1]]),
    ],
)
def test_every_spelling_of_an_initiator_is_one_matrix(spelling):
    assert GraphSpec(scale=1, initiator=spelling).initiator == ((0.4, 0.3), (0.2, 0.1))


@pytest.mark.parametrize(
    ("flags", "draws"),
    [
        ({}, 16 * 1024),
        ({"initiator": "0.4 0.3; 0.2 0.1"}, 16 * 1024),
        ({"initiator": "0.9 0.5; 0.5 0.1"}, 1024),
        ({"initiator": "0.99 0.54; 0.49 0.13"}, round(2.15**10)),
        ({"edge_factor": 2.5}, 2560),
        ({"edges": "1e6"}, 10**6),
    ],
)
def test_the_number_of_draws(flags, draws):
    assert GraphSpec(scale=10, **flags).draws == draws


def test_a_spec_is_a_frozen_value():
    spec = GraphSpec(scale=5, seed=2**64 - 1, edge_property=EVERY_KIND)
    with pytest.raises(dataclasses.FrozenInstanceError):
        spec.scale = 6
    assert len({spec, pickle.loads(pickle.dumps(spec)), eval(repr(spec))}) == 1
    assert dataclasses.replace(spec, scale=6).draws == 2 * spec.draws


@pytest.mark.parametrize("preset", PRESETS)
def test_the_resolved_spec_survives_json(preset):
    resolved = GraphSpec(preset=preset, scale=12, vertex_property=EVERY_KIND).resolved()
    assert GraphSpec(**json.loads(json.dumps(resolved))).resolved() == resolved


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"scale": 10, "first_id": 2**63 - 100, "scale_factor": 0.01}, "takes the last id past"),
        (
            {
                "vertex": {"A": {"count": 5}},
                "edge": {"E": {"from": "A", "to": "A", "edges": 2**62}},
                "scale_factor": 2,
            },
            f"edges {2**63} is out of range",
        ),
    ],
)
def test_flags_are_checked_before_and_after_the_scale_factor(flags, message):
    with pytest.raises(ValueError, match=message):
        GraphSpec(**flags)


def test_an_unknown_keyword_names_the_nearest():
    with pytest.raises(ValueError, match="did you mean seed"):
        GraphSpec(scale=3, sed=1)


def test_an_exact_edge_type_is_told_to_give_its_factors():
    edges = {"from": "A", "to": "A", "model": "exact", "initiator": "1 1; 1 0"}
    with pytest.raises(ValueError, match=r"\[edge.E\] an exact edge type needs stars or factors"):
        GraphSpec(vertex={"A": {"count": 64}}, edge={"E": edges})


def test_a_first_id_that_is_too_large_is_blamed_on_its_vertex_type():
    vertices = {"count": 64, "first_id": 2**63 - 2}
    edges = {"from": "A", "to": "A", "communities": "8:0.5"}
    with pytest.raises(ValueError, match=r"^\[vertex.A\]"):
        GraphSpec(vertex={"A": vertices}, edge={"E": edges})
