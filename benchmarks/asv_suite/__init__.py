"""asv imports every file here against whichever commit it times, so this folder keeps to the released interface."""

import sys
from pathlib import Path

# asv loads this folder as a package of its own, from where the shared cases would be out of reach.
sys.path.append(str(Path(__file__).parents[2]))
