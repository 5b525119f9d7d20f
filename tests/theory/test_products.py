"""The plans of exact products, against the published figures."""

import pytest

B = "3,4,5,9,16,25"
# Kepner et al., 2018. The paper prints ...426 for the last triangle count but one.
STARS = [
    ("5,3", "none", 24, 60, 0),
    ("5,3", "center", 24, 76, 15),
    ("5,3", "leaf", 24, 76, 1),
    (B, "none", 530_400, 13_824_000, 0),
    (B, "center", 530_400, 22_160_060, 35_882_427),
    (f"{B},81,256", "none", 11_177_649_600, 1_146_617_856_000, 0),
    (f"{B},81,256", "center", 11_177_649_600, 1_853_002_140_758, 6_777_007_252_427),
    (f"{B},81,256,625", "none", 6_997_208_649_600, 1_433_272_320_000_000, 0),
    (f"{B},81,256,625", "center", 6_997_208_649_600, 2_318_105_678_089_508, 12_720_651_636_552_427),
    (
        "3,4,5,7,11,9,16,25,49,81,121,256,625,2401,14641",
        "leaf",
        144_111_718_793_178_936_483_840_000,
        2_705_963_586_782_877_716_483_871_216_764,
        178_940_587,
    ),
]


@pytest.mark.parametrize(("stars", "loops", "vertices", "nonzeros", "triangles"), STARS)
def test_star_products_match_the_paper(cli, stars, loops, vertices, nonzeros, triangles):
    plan = cli(f"plan --model exact --stars {stars} --star-loops {loops} --json").json
    assert (plan["vertices"], plan["nonzeros"], plan["triangles"]) == (
        vertices,
        nonzeros,
        triangles,
    )
    assert 2 * plan["edges"] == nonzeros
    assert sum(count for _, count in plan["degree_histogram"]) == vertices
