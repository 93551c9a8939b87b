import re
from pathlib import Path

import numpy as np
import pytest

from sbuv.models import flags
from sbuv.models.flags import Use

DOCS = Path(__file__).parents[2] / "docs"


def test_the_manual_explains_every_flag():
    pages = ((DOCS / name).read_text() for name in ("outputs.md", "retrieval.md", "inputs.md"))
    named = set(re.findall(r"`(\w+)`", "".join(pages)))
    assert {re.sub(r"_\d$", "_N", name) for name in flags.FLAGS} - named == set()


def test_an_undeclared_flag_cannot_be_raised():
    with pytest.raises(KeyError, match="the flag cloudy is not declared"):
        flags.words(1, {"cloudy": False})


@pytest.mark.parametrize(
    ("use", "expected"),
    [
        (Use.COINCIDENCES, [False, True, False, False]),
        (Use.MAPS_AND_MEANS, [False, True, False, False]),
        (Use.DRIFT_MEANS, [False, True, True, False]),
    ],
)
def test_only_a_whole_word_excludes_a_scan(use, expected):
    texts = np.array(["", "late bad_quality", "x23_preflight late", "not_solar_stale"], object)
    assert flags.excluded(texts, use).tolist() == expected
