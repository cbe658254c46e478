"""The mistakes that are easily made with --vary, and the remedy for each."""

import pytest

from tests.helpers import SMALL, write

MEANT = "Did you mean planned.short.every?"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("optimize --vary planned.long.every=7..28", "is 7..28, with no unit"),
        ("optimize --vary planned.long.every=7..28", "as in 7d..28d"),
        ("optimize --vary planned.long.rate_per_year=7d..28d", 'is "7 d"'),
        ("sweep --vary planned.long.every=7d..28d", "START:STOP:STEP"),
        ("budget --vary platform,payload", "Repeat it for each: --vary platform --vary payload"),
        ("optimize --vary planned.long.every=1d..2d,planned.short.every=1h..2h", "Repeat --vary"),
        ("sweep --vary order=3,5,seed=1,2", "Repeat --vary"),
        ("simulate --set seed=1,realizations=2", "Repeat --set"),
        ("budget --vary short.every", MEANT),
        ("budget --vary short", "planned.short.rate_per_year or planned.short."),
        ("optimize --vary short.every=1h..2h", MEANT),
        ("sweep --vary short.every=1h,2h", MEANT),
        ("simulate --set short.every=1h", MEANT),
        ("risk b.yaml", "risk takes one scenario, and 2 are given"),
        ("sensitivity b.yaml", "sensitivity takes one scenario"),
    ],
)
def test_the_remedy(run, line, words):
    said = run(f"{line} {write('a.yaml', SMALL)} --jobs 1", status=2).stderr
    assert words in " ".join(said.split())
