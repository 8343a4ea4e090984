import os
from pathlib import Path

import pandapower.networks
import pytest

ROOT = Path(__file__).resolve().parents[2]
FEATURES = ROOT / "tests/cases/features"
FAULTS = ROOT / "tests/cases/faults"


@pytest.fixture
def net():
    return pandapower.networks.case33bw()


@pytest.fixture
def corpus():
    if "TIELINE_CORPUS" not in os.environ:
        pytest.skip("needs TIELINE_CORPUS")
    return Path(os.environ["TIELINE_CORPUS"])
