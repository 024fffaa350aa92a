"""How a result prints itself. Reports are built on results, so the renderer is looked up when it is wanted."""

import pkgutil


def rendered(renderer: str, result: object) -> str:
    """`renderer` is a module of `hlcore.report` and a function there, as in "views:as_screen"."""
    return str(pkgutil.resolve_name(f"hlcore.report.{renderer}")(result))
