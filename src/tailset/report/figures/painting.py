"""A figure's marks, and how matplotlib's renderers paint them as PDF and as PNG.

Its figures, axes and text objects cost twice as much again, and these figures need none of them.
Lengths are in points from the bottom left corner.
"""

import io
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import PurePath
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.backends.backend_pdf import Name, PdfFile, RendererPdf
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties, get_font
from matplotlib.path import Path
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray
from PIL import Image

from tailset.report.figures.png import png
from tailset.report.wording import BLACK

_DPI = 130
_PIXELS = _DPI / 72
#: Uncompressed, a PDF that gains a day costs the archive little more than that day.
_STYLE: dict[Any, Any] = {"text.hinting": "none", "pdf.compression": 0, "pdf.fonttype": 42}
#: matplotlib's own files, regular and bold. Naming them spares a search of the system's fonts.
_FONT_FILES = {
    "DejaVu": ("ttf/DejaVuSans.ttf", "ttf/DejaVuSans-Bold.ttf"),
    "Helvetica": ("pdfcorefonts/Helvetica.afm", "pdfcorefonts/Helvetica-Bold.afm"),
}


@dataclass(frozen=True)
class Pen:
    """`dashes` alternate the lengths of strokes and gaps. A pen with a `name` is for a legend."""

    colour: str = BLACK
    width: float = 0.6
    dashes: tuple[float, ...] = ()
    opacity: float = 1
    name: str = ""


class Shape(NamedTuple):
    path: Path
    pen: Pen
    filled: bool = False


class Text(NamedTuple):
    """The share `before` of the words' width comes before (x, y). Upright words read upwards."""

    x: float
    y: float
    words: str
    size: float
    before: float
    upright: bool
    bold: bool


class ColourGrid(NamedTuple):
    """Rows of cells from the top, each as red, green and blue."""

    left: float
    bottom: float
    width: float
    height: float
    colours: NDArray[np.uint8]


Mark = Shape | Text | ColourGrid


@contextmanager
def style() -> Iterator[None]:
    """Our style, whatever matplotlibrc says."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        yield


@cache
def has_glyph(character: str) -> bool:
    return bool(get_font(_font_file("DejaVu", False)).get_char_index(ord(character)))


def text_width(words: str, size: float, bold: bool = False) -> float:
    """In the PNG's font, which is no narrower than the PDF's."""
    picture, margin = _picture(words, size, bold)
    return float(picture.shape[1] - margin) / _PIXELS


def as_pdf(marks: list[Mark], width: float, height: float) -> bytes:
    """If all text is ASCII it uses the viewer's Helvetica; else a font is embedded."""
    plain = all(mark.words.isascii() for mark in marks if isinstance(mark, Text))
    content = io.BytesIO()
    with matplotlib.rc_context({"pdf.use14corefonts": plain}):
        file: Any = _PdfFile(content, metadata={"CreationDate": None})  # type: ignore[no-untyped-call]
        file.newPage(width / 72, height / 72)
        renderer: Any = RendererPdf(file, 72, height / 72, width / 72)  # type: ignore[no-untyped-call]
        for mark in marks:
            if isinstance(mark, Shape):
                _paint_shape(renderer, mark, 1)
            elif isinstance(mark, ColourGrid):
                size = Affine2D().scale(mark.width, mark.height)
                renderer.draw_image(renderer.new_gc(), *mark[:2], _opaque(mark.colours[::-1]), size)
            else:
                _paint_pdf_text(renderer, mark, "Helvetica" if plain else "DejaVu")
        renderer.finalize()
        file.finalize()
        file.close()
    return content.getvalue()


def as_png(marks: Iterable[Mark], width: float, height: float) -> bytes:
    size = round(width * _PIXELS), round(height * _PIXELS)
    renderer = _raster(*size)
    pixels, context = np.asarray(renderer.buffer_rgba()), renderer.new_gc()
    pixels[:] = 255
    for mark in marks:
        if isinstance(mark, Shape):
            _paint_shape(renderer, mark, _PIXELS)
        elif isinstance(mark, ColourGrid):
            left, bottom, across, up = (round(length * _PIXELS) for length in mark[:4])
            cells = Image.fromarray(_opaque(mark.colours))
            area = pixels[size[1] - bottom - up :, left:][:up, :across]
            area[:] = cells.resize((across, up), Image.Resampling.NEAREST)
        else:
            _paint_png_text(renderer, context, mark)
    return png(Image.fromarray(pixels).convert("RGB"), _DPI)


class _PdfFile(PdfFile):
    def _write_afm_font(self, filename: str) -> Any:
        """matplotlib would parse the font's metrics for every file, only to learn its name."""
        file: Any = self
        entries = {"Type": "Font", "Subtype": "Type1", "Encoding": "WinAnsiEncoding"}
        entries["BaseFont"] = PurePath(filename).stem
        font = file.reserveObject("font dictionary")
        file.writeObject(font, {key: Name(value) for key, value in entries.items()})  # type: ignore[no-untyped-call]
        return font


def _paint_shape(renderer: Any, shape: Shape, scale: float) -> None:
    context, pen = renderer.new_gc(), shape.pen
    context.set_foreground(pen.colour)
    context.set_linewidth(0 if shape.filled else pen.width)
    context.set_joinstyle("round")
    context.set_dashes(0, pen.dashes or None)
    fill = to_rgba(pen.colour, pen.opacity) if shape.filled else None
    renderer.draw_path(context, shape.path, Affine2D().scale(scale), fill)


def _paint_pdf_text(renderer: Any, text: Text, family: str) -> None:
    font, context = _font(text.size, text.bold, family), renderer.new_gc()
    context.set_foreground(BLACK)
    shift = (
        text.before
        and text.before * renderer.get_text_width_height_descent(text.words, font, False)[0]
    )
    x, y = (text.x, text.y - shift) if text.upright else (text.x - shift, text.y)
    renderer.draw_text(context, round(x, 2), round(y, 2), text.words, font, 90 * text.upright)


def _paint_png_text(renderer: Any, context: Any, text: Text) -> None:
    picture, margin = _picture(text.words, text.size, text.bold)
    shift = margin + text.before * text_width(text.words, text.size, text.bold) * _PIXELS
    x, y = text.x * _PIXELS, text.y * _PIXELS
    if text.upright:
        x, y, picture = x + margin - len(picture), y - shift, np.rot90(picture)
    else:
        x, y = x - shift, y - margin
    renderer.draw_image(context, round(x), round(y), np.ascontiguousarray(picture[::-1]))


@cache
def _picture(words: str, size: float, bold: bool) -> tuple[NDArray[np.uint8], int]:
    """The words as pixels, and the margin to the left of them and below their baseline.

    Most labels recur in many figures, and setting them is the dearest part of a PNG.
    """
    margin = math.ceil(size * _PIXELS / 2)
    # No glyph is as wide as twice the font's size.
    renderer = _raster(4 * margin * (len(words) + 1), 4 * margin)
    context = renderer.new_gc()
    context.set_foreground(BLACK)
    renderer.draw_text(context, margin, 3 * margin, words, _font(size, bold, "DejaVu"), 0)
    pixels = np.asarray(renderer.buffer_rgba())
    inked = np.flatnonzero(pixels[..., 3].any(axis=0))
    return pixels[:, : inked.max(initial=margin) + 1].copy(), margin


def _raster(width: int, height: int) -> Any:
    return RendererAgg(width, height, _DPI)  # type: ignore[no-untyped-call]


def _opaque(colours: NDArray[np.uint8]) -> NDArray[np.uint8]:
    return np.dstack([colours, np.full(colours.shape[:2], 255, np.uint8)])


@cache
def _font(size: float, bold: bool, family: str) -> FontProperties:
    return FontProperties(size=size, fname=_font_file(family, bold))


@cache
def _font_file(family: str, bold: bool) -> str:
    return str(PurePath(matplotlib.get_data_path(), "fonts", _FONT_FILES[family][bold]))
