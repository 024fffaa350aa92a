"""A result stores its statements. Their words belong to the report, a layer above, and so are looked up by name."""

import pkgutil


def statement_of(subject: str, *facts: object) -> str:
    """`subject` is a module of `hlcore.lab.report.statements`, whose `statement` takes these facts."""
    return str(pkgutil.resolve_name(f"hlcore.lab.report.statements.{subject}:statement")(*facts))
