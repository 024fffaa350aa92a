"""How a result prints itself. Reports are built on results, so the renderer is looked up when it is wanted."""

import pkgutil


def rendered(renderer: str, result: object) -> str:
    """`renderer` is a module of `hlcore.lab.report` and a function there, as in "views:as_screen"."""
    return str(pkgutil.resolve_name(f"hlcore.lab.report.{renderer}")(result))


class Displayed:
    """A result that shows its report: one line as a repr, the screen when printed, and the page in a notebook."""

    def __repr__(self) -> str:
        return rendered("views:as_line", self)

    def __str__(self) -> str:
        return rendered("views:as_screen", self)

    def _repr_html_(self) -> str:
        return rendered("views:as_notebook", self)
