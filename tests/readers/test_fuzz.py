"""Damaged files end in a result or a refusal. `KRON_FUZZ_CASES` sets the cases for each sample."""

import os
import random

import pytest

from tests.readers.reading import INPUTS, read_or_refusal, saved

CASES = int(os.environ.get("KRON_FUZZ_CASES", 60))
SAMPLES = sorted(path for path in INPUTS.iterdir() if path.is_file())
PIECES = [
    *(bytes([byte]) for byte in b'\n\r\t ,;|"#%*[]{}()<>-.e0\0\xff'),
    *(b"9" * digits for digits in (9, 18, 19, 20, 400, 5000)),
    b"1e99",
    b"\xef\xbb\xbf",
    b"\xff\xfe",
    "²".encode(),
    "٣".encode(),
    b"*Edges\n",
    b"*Arcslist\n",
]


def damaged(content, dice):
    """The content with a few random stretches removed, repeated or replaced."""
    for _ in range(dice.randint(1, 4)):
        start = dice.randint(0, len(content))
        stop = min(len(content), start + dice.choice([0, 1, 1, 2, 9, 99]))
        other = dice.choice(SAMPLES).read_bytes()
        new = [
            b"",
            dice.choice(PIECES),
            dice.choice(PIECES),
            content[start:stop] * 9,
            other[:start],
        ]
        content = content[:start] + dice.choice([*new, dice.randbytes(1)]) + content[stop:]
    return content


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_a_damaged_file_is_read_or_refused(tmp_path, sample):
    dice = random.Random(sample.name)
    outcomes = set()
    for _ in range(CASES):
        content = damaged(sample.read_bytes(), dice)
        found = read_or_refusal(saved(tmp_path, content, sample.name))
        assert isinstance(found, str) or len(found) <= max(len(content), 6)
        outcomes.add(type(found))
    assert str in outcomes
