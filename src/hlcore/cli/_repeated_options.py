"""A warning for an option that takes one value and is given several."""

import sys
from collections import Counter
from typing import Any

from typer.core import TyperCommand

from hlcore._support.text import printable


class WarningCommand(TyperCommand):
    # The context is Click's or Typer's own, by Typer's version.
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """The last value wins, as in any Click command, but not in silence."""
        _, _, order = self.make_parser(ctx).parse_args(list(args))
        for option, count in Counter(order).items():
            if count > 1 and not (option.multiple or getattr(option, "is_flag", False)):
                *dropped, last = self._values(ctx, args, option)
                if dropped := [value for value in dict.fromkeys(dropped) if value != last]:
                    message = f"{option.opts[0]} takes one value, so {last} is used and {', '.join(dropped)} dropped"
                    print(printable(f"warning: {message}"), file=sys.stderr)
        return super().parse_args(ctx, args)

    def _values(self, ctx: Any, args: list[str], option: Any) -> list[str]:
        """Each value as it was typed, from a parser that collects them."""
        option.multiple = True
        try:
            values = self.make_parser(ctx).parse_args(list(args))[0][option.name]
        finally:
            option.multiple = False
        return [value if isinstance(value, str) else " ".join(value) for value in values]
