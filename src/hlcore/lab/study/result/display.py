"""How a result prints itself."""

from types import ModuleType


def _views() -> ModuleType:
    """Reports are built on results, so this one import runs upward, and waits until something is printed."""
    from hlcore.lab.report import views

    return views


class Displayed:
    """A result that shows its report: one line as a repr, the screen when printed, and the page in a notebook."""

    def __repr__(self) -> str:
        return str(_views().as_line(self))

    def __str__(self) -> str:
        return str(_views().as_screen(self))

    def _repr_html_(self) -> str:
        return str(_views().as_notebook(self))
