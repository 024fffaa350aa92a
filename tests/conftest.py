import os
from pathlib import Path

import pytest

import hlcore as hl


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("HLCORE_REFERENCE_DATA")
    if not folder:
        pytest.skip("HLCORE_REFERENCE_DATA does not name the folder of NIST and friction data")
    return Path(folder)


@pytest.fixture(scope="session")
def examples():
    return Path(hl.__file__).parent / "examples"


@pytest.fixture(autouse=True)
def default_threads():
    yield
    hl.set_threads(None)


@pytest.fixture(params=["kernels", "reference"])
def either(request):
    """hlcore, then its NumPy twin: both answer to outside truth."""
    return hl if request.param == "kernels" else hl.reference
