"""A matplotlib figure with a title above and notes below, saved as PDF and PNG.

Lengths are in inches. The layout is fixed, since a layout engine would draw each figure twice more.
"""

import io
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.gridspec import GridSpec
from matplotlib.textpath import TextToPath
from PIL import Image

from tailset.report.wording import BLACK, code_point

WIDTH = 9.0
_DPI = 130
_FONT = "DejaVu Sans"
_MARGIN = 0.15
_NOTE_LINE_HEIGHT = 0.125
_NOTE_CHARACTERS = 150
_TITLE_CHARACTERS = 100
_STYLE: dict[Any, Any] = {
    "font.family": _FONT,
    "font.size": 8,
    "text.color": BLACK,
    "text.hinting": "none",
    # A name such as `$x$` is text.
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.titlepad": 4,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    # The glyphs are embedded as Type 3. As TrueType, a PDF would take twice as long.
    "pdf.fonttype": 3,
    # Uncompressed, a PDF that gains a day costs the archive little more than that day.
    "pdf.compression": 0,
}


class FigureFile(NamedTuple):
    name: str
    content: bytes


@contextmanager
def style() -> Iterator[None]:
    """Our style, whatever the user's matplotlibrc says. Build and save every sheet inside it."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        yield


def label(name: str, longest: int) -> str:
    """A user's name, cut to `longest` characters in its middle, in characters that the font has."""
    if len(name) > longest:
        kept_at_end = (longest - 2) // 2
        kept_at_start = longest - 2 - kept_at_end
        name = f"{name[:kept_at_start]}..{name[-kept_at_end:]}"
    font = get_font(findfont(_FONT))
    return "".join(each if font.get_char_index(ord(each)) else code_point(each) for each in name)


def widest(texts: Iterable[str], size: float) -> float:
    """The width in inches of the widest of `texts`, set in `size` points."""
    font = FontProperties(family=_FONT, size=size)
    measure = TextToPath().get_text_width_height_descent
    return max(measure(text, font, ismath=False)[0] for text in texts) / 72


class Sheet:
    """`height` is that of the title and the panels. The `notes` lengthen the figure below it."""

    def __init__(self, height: float, title: str, notes: Iterable[str]) -> None:
        lines = [line for note in notes for line in textwrap.wrap(note, _NOTE_CHARACTERS)]
        self._height = height + _NOTE_LINE_HEIGHT * len(lines) + _MARGIN
        self.figure = Figure((WIDTH, self._height), dpi=_DPI)
        self.text(_MARGIN, 0.28, textwrap.shorten(title, _TITLE_CHARACTERS), size=10.5, weight=700)
        self.text(_MARGIN, height + 0.03, "\n".join(lines), size=7, verticalalignment="top")

    def text(self, left: float, top: float, words: str, **look: Any) -> None:
        """Write `words` at that distance from the left and from the top."""
        self.figure.text(left / WIDTH, 1 - top / self._height, words, **look)

    def grid(
        self,
        rows: int,
        columns: int,
        *,
        left: float,
        right: float,
        top: float,
        bottom: float,
        **spacing: Any,
    ) -> GridSpec:
        """A grid of panels. Its edges are measured from the left and from the top."""
        return self.figure.add_gridspec(
            rows,
            columns,
            left=left / WIDTH,
            right=right / WIDTH,
            top=1 - top / self._height,
            bottom=1 - bottom / self._height,
            **spacing,
        )

    def legend(self, handles: Sequence[Artist]) -> None:
        """One row under the title."""
        corner = (0.05 / WIDTH, 1 - 0.3 / self._height)
        self.figure.legend(
            handles=handles, loc="upper left", bbox_to_anchor=corner, ncols=len(handles)
        )

    def files(self, name: str) -> Iterator[FigureFile]:
        """The figure as `name`.pdf and `name`.png, without a time stamp."""
        pdf = io.BytesIO()
        self.figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        yield FigureFile(f"{name}.pdf", pdf.getvalue())
        yield FigureFile(f"{name}.png", self._png())

    def _png(self) -> bytes:
        """With a palette of 256 colours it looks the same, and takes a third of the space."""
        canvas = FigureCanvasAgg(self.figure)
        pixels, size = canvas.print_to_buffer()  # type: ignore[no-untyped-call]
        picture = Image.frombytes("RGBA", size, pixels).convert("RGB")
        # The quicker methods tint the white background.
        picture = picture.quantize(256, Image.Quantize.MAXCOVERAGE)
        png = io.BytesIO()
        picture.save(png, "png", compress_level=3, dpi=(_DPI, _DPI))
        return png.getvalue()
