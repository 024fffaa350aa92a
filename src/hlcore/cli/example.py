"""`hlcore example`."""

import os
from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from hlcore._support.files import write_together
from hlcore._support.text import printable, suggestion
from hlcore.errors import InputError


def example(
    name: Annotated[str | None, typer.Argument(help="The example. Without one, they are listed.")] = None,
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put it.")] = Path(),
) -> None:
    """Copy an example study and its readings into a folder."""
    shipped = resources.files("hlcore") / "examples"
    names = sorted(item.name.removesuffix(".toml") for item in shipped.iterdir() if item.name.endswith(".toml"))
    if name is None:
        print("\n".join(names))
        return
    if name not in names:
        raise InputError(f"there is no example {name!r}; {suggestion(name, names)}")
    contents = {folder / file: (shipped / file).read_bytes() for file in (f"{name}.toml", f"{name}.csv")}
    for target, content in contents.items():
        if os.path.lexists(target) and not (target.is_file() and target.read_bytes() == content):
            raise InputError(f"{target} exists and differs from the example; choose another folder")
    write_together({target: content for target, content in contents.items() if not target.exists()})
    for target in contents:
        print(printable(str(target)))
