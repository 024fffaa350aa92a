"""What a report is made of. `content` builds a document from a result, and `render` gives it a form."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from enum import IntEnum
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Drawing


class Weight(IntEnum):
    """How far a reader goes before meeting a block. Each form shows the blocks down to some weight."""

    ESSENTIAL = 0  # on any screen
    SUMMARY = 1  # on the screen while there is room
    PREVIEW = 2  # in a notebook
    DETAIL = 3  # with --full
    RECORD = 4  # on the page alone


@dataclass(frozen=True)
class Block:
    """Every string in a block is plain text, which each renderer escapes."""

    _: KW_ONLY
    weight: Weight = Weight.ESSENTIAL


@dataclass(frozen=True)
class Statement(Block):
    """The text stands without its `label`. One that `is_action` says what to do next."""

    text: str
    label: str = ""
    is_action: bool = False
    is_code: bool = False


@dataclass(frozen=True)
class Remark(Block):
    text: str


@dataclass(frozen=True)
class Headline(Block):
    """A finding. `lead` is the part of its text that stands out, where it is, so that it is not said twice."""

    text: str
    lead: str = ""
    name: str = ""
    is_doubtful: bool = False
    colour: str = ""

    def parts(self) -> tuple[str, str, str]:
        """Before the lead, the lead with any mark that follows it, and after it."""
        if not self.lead or self.lead not in self.text:
            return "", "", self.text
        before, lead, after = self.text.partition(self.lead)
        if after.startswith((",", ".", ":")):
            lead, after = lead + after[0], after[1:]
        return before.strip(), lead, after.strip()


@dataclass(frozen=True)
class Caution(Block):
    """The warnings of one code: `joined` where they are alike, and `each` as it was given."""

    code: str
    joined: Sequence[str]
    each: Sequence[str]

    @property
    def text(self) -> str:
        first, *others = self.joined
        parts = [first, *(part if part[:1].isupper() else f"Also {part}" for part in others)]
        return ". ".join([*(part.removesuffix(".") for part in parts[:-1]), parts[-1]])


@dataclass(frozen=True)
class Table(Block):
    """The first `text_columns` align left, and the rest right."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    text_columns: int = 1


@dataclass(frozen=True)
class Shares(Block):
    """Parts of a whole, each with its name, its share and a few words."""

    title: str
    parts: Sequence[tuple[str, float, str]]


@dataclass(frozen=True)
class Figure(Block):
    """The "main" one stands beside the blocks before it, and each "panel" beside its neighbours."""

    drawing: "Drawing"
    caption: str
    size: Literal["main", "wide", "medium", "panel"] = "medium"


@dataclass(frozen=True)
class Excerpt(Block):
    """Blocks to paste into another document, offered as Markdown and as LaTeX."""

    blocks: Sequence[Statement | Table]


@dataclass(frozen=True)
class Section(Block):
    """A heading and its blocks. One that `is_folded` opens on a click."""

    title: str
    blocks: Sequence[Block]
    key: str = ""
    is_folded: bool = False


@dataclass(frozen=True)
class Document:
    """`gist` is the whole of it in one line. `extra_lines` are those that its summary may take beyond one screen."""

    title: str
    subtitle: str
    sections: Sequence[Section]
    gist: str = ""
    extra_lines: int = 0

    def down_to(self, weight: Weight) -> "Document":
        return replace(self, sections=[each for each in _pruned(self.sections, weight) if isinstance(each, Section)])


def _pruned(blocks: Sequence[Block], weight: Weight) -> Iterator[Block]:
    for block in (block for block in blocks if block.weight <= weight):
        if not isinstance(block, Section):
            yield block
        elif kept := list(_pruned(block.blocks, weight)):
            yield replace(block, blocks=kept)
