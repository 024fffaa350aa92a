"""The time to write the report of 100 specimens without [across], which has 4,950 ratios.

It uses public names alone, so it also runs on an earlier release.
"""

import tempfile
import time

import numpy as np

import hlcore as hl

SPECIMENS, RUNS = 100, 8
STUDY = {
    "kind": "fitting",
    "group_by": "name",
    "quantities": {
        "flow": {"column": "Q", "random": "0.5 %", "systematic": "1 %"},
        "head_loss": {"column": "h", "random": "1 mm"},
        "diameter": {"value": "20 mm", "systematic": "0.1 mm"},
        "temperature": "20 degC",
    },
}


def readings() -> dict[str, np.ndarray]:
    """Each specimen has its own K and its own range of flow, so the pairs are compared at many Re."""
    random = np.random.default_rng(0)
    flow = np.linspace(2e-4, 6e-4, RUNS) * random.uniform(0.7, 1.3, (SPECIMENS, 1))
    velocity_head = (flow / (np.pi / 4 * 0.02**2)) ** 2 / (2 * 9.80665)
    head = random.uniform(1.0, 1.5, (SPECIMENS, 1)) * velocity_head * random.normal(1, 0.01, flow.shape)
    names = np.repeat([f"group {number}" for number in range(SPECIMENS)], RUNS)
    return {"name": names, "Q (m3/s)": flow.ravel(), "h (m)": head.ravel()}


if __name__ == "__main__":
    result = hl.run_study(STUDY, data=readings(), trials=2000)
    with tempfile.TemporaryDirectory() as folder:
        start, cpu = time.perf_counter(), time.process_time()
        hl.write_report(result, folder)
        print(f"{time.perf_counter() - start:.1f} s, with {time.process_time() - cpu:.1f} s of processor time")
