"""A figure with a fixed layout, a title and notes, that can be saved many times."""

import io
import logging
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from PIL import Image

from tailset.report.wording import BLACK, code_point

#: Each figure's file name and content.
Files = Iterator[tuple[str, bytes]]

_FONT = "DejaVu Sans"
_WIDTH, _DPI = 9.0, 130
_NOTE_CHARACTERS, _TITLE_CHARACTERS = 150, 100
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "text.parse_math": False,
    "text.hinting": "none",
    "axes.unicode_minus": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.titlesize": 8.5,
    "axes.titley": 1.0,
    "legend.frameon": False,
    "pdf.compression": 1,
    "pdf.fonttype": 42,
}


@contextmanager
def style(names: Iterable[str]) -> Iterator[None]:
    """Our style, whatever matplotlibrc says. PDF's own fonts serve if all `names` are ASCII."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        if all(name.isascii() for name in names):
            matplotlib.rcParams.update({"pdf.use14corefonts": True})
            # It would report that Helvetica calls its normal weight "medium".
            logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
        yield


def label(name: str, longest: int) -> str:
    """A user's name in characters that the font has, with its middle cut out if it is long."""
    if len(name) > longest:
        end = (longest - 2) // 2
        name = f"{name[: longest - 2 - end]}..{name[-end:]}"
    font = get_font(findfont(_FONT))
    return "".join(each if font.get_char_index(ord(each)) else code_point(each) for each in name)


class Sheet:
    """Lengths are in inches from the top left corner."""

    def __init__(self, height: float) -> None:
        self.height = height
        self.figure = Figure((_WIDTH, height), dpi=_DPI)
        self._canvas: Any = FigureCanvasAgg(self.figure)
        self._background = None
        self._title = self.text(0.15, 0.28, "", size=10.5, weight="bold")
        self._notes = self.text(0.15, height - 0.08, "", size=7, va="bottom")

    def text(self, left: float, top: float, words: str, **options: Any) -> Any:
        return self.figure.text(left / _WIDTH, 1 - top / self.height, words, c=BLACK, **options)

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        bottom = 1 - (top + height) / self.height
        return self.figure.add_axes((left / _WIDTH, bottom, width / _WIDTH, height / self.height))

    def legend(self, handles: list[Any]) -> None:
        """In one row under the title."""
        corner = 0.1 / _WIDTH, 1 - 0.34 / self.height
        self.figure.legend(
            handles=handles, loc="upper left", bbox_to_anchor=corner, ncols=len(handles)
        )

    def files(
        self, name: str, title: str, notes: Iterable[str], changing: Iterable[Artist] = ()
    ) -> Files:
        """For PNG, all but the title, the notes and the `changing` artists is painted only once."""
        self._title.set_text(textwrap.shorten(title, _TITLE_CHARACTERS))
        lines = [line for note in notes for line in textwrap.wrap(note, _NOTE_CHARACTERS)]
        self._notes.set_text("\n".join(lines))
        pdf, png = io.BytesIO(), io.BytesIO()
        self.figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        self._paint([*changing, self._title, self._notes])
        image = Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")
        image.save(png, "png", compress_level=1, dpi=(_DPI, _DPI))
        yield f"{name}.pdf", pdf.getvalue()
        yield f"{name}.png", png.getvalue()

    def _paint(self, changing: list[Artist]) -> None:
        if self._background is None:
            for artist in changing:
                artist.set_visible(False)
            self._canvas.draw()
            self._background = self._canvas.copy_from_bbox(self.figure.bbox)
        self._canvas.restore_region(self._background)
        for artist in changing:
            artist.set_visible(True)
            self.figure.draw_artist(artist)
