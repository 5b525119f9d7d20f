"""How a vertex type's ids are divided into communities."""

from dataclasses import dataclass
from typing import NamedTuple

AUTO = "auto"  # in place of a size


class Layer(NamedTuple):
    """The communities of one size, and the share of the draws that falls inside them."""

    size: int  # 0 for `auto`, where a community's size follows its vertices' weight
    share: float

    def __str__(self) -> str:
        return f"{self.size or AUTO}:{self.share}"


@dataclass(frozen=True)
class CommunityLayout:
    """All that decides which vertices share a community."""

    layers: tuple[Layer, ...]  # smallest first
    level_sizes: tuple[int, ...]  # the number of digits at each level, most significant first
    vertex_count: int
    # These three decide where a layer of the size `auto` stops dividing.
    draws: int
    density: float
    skew: float  # the heavier half's share of the draws, among the communities
