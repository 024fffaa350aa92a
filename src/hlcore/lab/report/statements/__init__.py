"""The sentences that a result stores. A study asks for them through `study.wording`."""
