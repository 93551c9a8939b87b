import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent
RULES = HERE.parents[2] / "docker/prometheus/rules.yml"


@pytest.mark.parametrize(("verb", "path"), [("check", RULES), ("test", HERE / "rules_test.yml")])
def test_promtool_accepts_the_rules_and_they_fire_when_they_should(program, verb, path):
    done = subprocess.run(
        [program("promtool"), verb, "rules", path], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
