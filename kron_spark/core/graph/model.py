"""The models by which an edge type's edges are placed."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Model:
    """One model, as the facts about it that other code may test.

    Under its name, its rules are in `spec.rules.RULES`, its sampler in `models.samplers.SAMPLERS`
    and its predictor in `theory.predictors.PREDICTORS`.
    """

    name: str
    summary: str
    is_random: bool = True
    has_draws: bool = False  # It places a set number of independent draws, which may repeat.
    flips_coins: bool = False  # A cell's weight is its own chance of being an edge.
    # Each source has a set number of draws, and the initiator picks only their destinations.
    draws_by_source: bool = False


DESCENT = Model("descent", "places M draws", has_draws=True)
BERNOULLI = Model("bernoulli", "flips a coin per cell", flips_coins=True)
EXACT = Model("exact", "multiplies 0/1 matrices", is_random=False)
OUT_DEGREE = Model("out-degree", "gives each source D draws", has_draws=True, draws_by_source=True)

MODELS = {model.name: model for model in (DESCENT, BERNOULLI, EXACT, OUT_DEGREE)}
