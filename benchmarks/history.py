"""Run asv on the tracked benchmarks: `python -m benchmarks.history run|continuous [asv's arguments]`.

asv would file results under the host's name. Here a machine is named after its processor.
"""

import json
import platform
import re
import subprocess
import sys
from pathlib import Path

import llvmlite.binding
from asv.machine import Machine, MachineCollection

_TRACKED = ("tracked.", "fit_variants.")
_ROOT = Path(__file__).resolve().parents[1]
_INDEX = _ROOT / "benchmarks/results/benchmarks.json"


def _register_machine() -> str:
    facts = Machine.get_defaults()
    generation = llvmlite.binding.get_host_cpu_name()  # virtual machines often give no model number
    name = "-".join(re.findall(r"[a-z0-9]+", f"{facts['cpu']} {generation} {facts['num_cpu']} cores".lower()))
    MachineCollection.save(name, facts | {"machine": name, "os": platform.system()})
    return name


def _list_only_the_tracked() -> None:
    """asv lists the whole suite, and would publish an empty graph for each of the others."""
    listed = json.loads(_INDEX.read_text(encoding="utf-8"))
    kept = {name: entry for name, entry in listed.items() if name.startswith(_TRACKED) or name == "version"}
    _INDEX.write_text(json.dumps(kept, indent=1) + "\n", encoding="utf-8")


def _config_with_scratch_results() -> Path:
    """A comparison stores its timings too, and they would overwrite the history."""
    config = json.loads((_ROOT / "asv.conf.json").read_text(encoding="utf-8"))
    config |= {key: str(_ROOT / config[key]) for key in ("repo", "benchmark_dir", "env_dir")}
    file = _ROOT / ".asv/continuous.json"
    file.parent.mkdir(exist_ok=True)
    file.write_text(json.dumps(config | {"results_dir": "results"}), encoding="utf-8")
    return file


def main(command: str, *arguments: str) -> int:
    options = ["--machine", _register_machine(), "--show-stderr"]
    if not any(word.startswith(("-b", "--bench")) for word in arguments):
        options += ["--bench", f"^({'|'.join(map(re.escape, _TRACKED))})"]
    if command == "continuous":
        options += ["--config", str(_config_with_scratch_results())]
    status = subprocess.run([sys.executable, "-m", "asv", command, *options, *arguments]).returncode
    if _INDEX.exists():
        _list_only_the_tracked()
    return status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
