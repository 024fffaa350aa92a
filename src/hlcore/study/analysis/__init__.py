"""From a `Study` to its result: equations, fits and warnings."""
