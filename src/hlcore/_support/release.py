"""Which hlcore this is. Two checkouts can differ and still share a version number."""

import functools
import hashlib
from pathlib import Path

import hlcore


@functools.cache
def _source_digest() -> str:
    # Read as text, so that a checkout with Windows line ends counts as the same.
    sources = sorted(path.read_text(encoding="utf-8") for path in Path(__file__).parents[1].rglob("[!.]*.py"))
    return hashlib.sha256("\0".join(sources).encode()).hexdigest()[:8]


def release() -> str:
    return f"hlcore {hlcore.__version__} (source {_source_digest()})"
