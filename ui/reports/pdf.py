"""A report as a PDF on A4, with its fonts embedded."""

import io
import logging
import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from fpdf import FPDF, FontFace
from PIL import Image

from ...lab.views.document import (
    SIGNATORIES,
    SIMULATED,
    SIMULATED_NOTICE,
    Block,
    Part,
    Picture,
    Report,
    Table,
    Text,
    printable,
)
from . import fonts
from .drawing import drawn

_INK, _GREY, _BLUE, _RED = (26, 26, 26), (85, 85, 85), (20, 70, 107), (179, 38, 30)
_SHADE, _AMBER, _RULE = (238, 242, 245), (255, 244, 220), (215, 215, 215)
_MARGIN_MM, _LINE_MM, _LABEL_MM, _SIGNATURE_MM = 17, 4.4, 44, 13
_SIZE_PT, _SMALL_PT = 8.5, 7
# A row cannot be split between pages, so a longer cell is continued in further rows.
_LONGEST_CELL = 400
# A table of up to so many rows is kept on one page.
_SHORT_TABLE = 12
_FOOTER_LETTERS = 42
# No user's text has a control character, so none is taken for the number of pages.
_PAGES = "\x01\x01\x01"

# It tells of every table of a font that it has no use for.
logging.getLogger("fontTools.subset").setLevel(logging.ERROR)


def pdf_bytes(report: Report) -> bytes:
    pages = _Pages(report)
    for part in report.parts:
        pages.part(part)
    pages.signatures()
    return bytes(pages.output())


def _plain(text: str) -> str:
    return fonts.drawable(printable(text))


def _texts(report: Report) -> Iterator[str]:
    yield report.command
    for part in report.parts:
        yield part.title
        for section in part.sections:
            yield section.title
            for block in section.blocks:
                if isinstance(block, Table):
                    yield from (cell for row in block.rows for cell in row)
                elif isinstance(block, Text):
                    yield block.text


class _Pages(FPDF):
    def __init__(self, report: Report) -> None:
        super().__init__(format="A4")
        self._report, self._part, text = report, report.parts[0], printable("".join(_texts(report)))
        self.add_font("text", "", fonts.REGULAR)
        self.add_font("text", "B", fonts.BOLD)
        others = {f"other{number}x": path for number, path in enumerate(fonts.fallbacks(text))}
        for name, path in others.items():
            self.add_font(name, "", path)
        self.set_fallback_fonts(list(others), exact_match=False)
        self._shaped = fonts.needs_shaping(text)
        self.alias_nb_pages(_PAGES)
        self.set_margins(_MARGIN_MM, _MARGIN_MM)
        self.set_auto_page_break(True, _MARGIN_MM)
        self.set_title(printable(f"{report.title}: {self._part.picture.heading[0]}"))
        self.set_creator(report.imprint)

    def footer(self) -> None:
        """A page that has strayed still says what it belongs to."""
        with self.local_context():
            self.set_y(-12)
            self._pen(_SMALL_PT, _GREY)
            title = _plain(self._part.title)
            self.cell(self.epw * 0.38, text=title if len(title) <= _FOOTER_LETTERS else f"{title[:_FOOTER_LETTERS]}…")
            self._pen(_SMALL_PT, _RED, bold=True)
            self.cell(self.epw * 0.12, text=SIMULATED if self._part.simulated else "")
            self._pen(_SMALL_PT, _GREY)
            self.set_text_shaping(False)
            self.cell(self.epw / 2, text=f"{self._report.imprint}; page {self.page_no()} of {_PAGES}", align="R")
        self._shape()

    def part(self, part: Part) -> None:
        self.add_page()
        self._part = part
        self._shape()
        self._pen(15, bold=True)
        self._paragraph(part.title, 8)
        if part.simulated:
            self._pen(9, _RED, bold=True)
            self.set_draw_color(_RED)
            self._paragraph(SIMULATED_NOTICE, 6.5, border=True)
        for section in part.sections:
            for number, block in enumerate(section.blocks):
                image = (
                    Image.open(io.BytesIO(drawn(block, "png"))).convert("RGB") if isinstance(block, Picture) else None
                )
                height_mm = self.epw * image.height / image.width if image else self._least_mm(block)
                self._heading("" if number else section.title, height_mm)
                if image:
                    self.image(image, w=self.epw)
                elif isinstance(block, Table):
                    self._table(block)
                elif isinstance(block, Text):
                    self._pen(_SIZE_PT)
                    self.set_fill_color(_AMBER)
                    self._paragraph(block.text, _LINE_MM, fill=block.warning)

    def signatures(self) -> None:
        self._heading("Signatures", _SIGNATURE_MM + 2 * _LINE_MM)
        self._pen(_SMALL_PT, _GREY)
        if self._report.command:
            self._paragraph(f"Made with: {self._report.command}", 3.5)
        self.set_draw_color(_INK)
        self.ln(_SIGNATURE_MM - 1)
        for role in SIGNATORIES:
            self.cell(0.47 * self.epw, 4, role, border="T")
            self.set_x(self.x + 0.06 * self.epw)

    def _shape(self) -> None:
        if self._shaped:
            self.set_text_shaping(True, direction="ltr")

    def _pen(self, size_pt: float, colour: tuple[int, int, int] = _INK, *, bold: bool = False) -> None:
        self.set_font("text", "B" if bold else "", size_pt)
        self.set_text_color(colour)

    def _paragraph(self, text: str, line_mm: float, *, border: bool = False, fill: bool = False) -> None:
        self.multi_cell(0, line_mm, _plain(text), 1 if border else 0, "L", fill, new_x="LMARGIN", new_y="NEXT")
        self.ln(1.2)

    def _least_mm(self, block: Block) -> float:
        rows = len(block.rows) if isinstance(block, Table) else 1
        return _LINE_MM * (rows if rows <= _SHORT_TABLE else 3)

    def _heading(self, title: str, following_mm: float) -> None:
        """Never alone at the foot of a page."""
        if self.will_page_break(following_mm + (10 if title else 0)):
            self.add_page()
        if title:
            self.ln(2)
            self._pen(10, _BLUE, bold=True)
            self.set_draw_color(_BLUE)
            self.multi_cell(0, 5.5, _plain(title), "B", "L", new_x="LMARGIN", new_y="NEXT")
            self.ln(1.5)

    def _table(self, table: Table) -> None:
        headed, small = table.kind in ("headed", "numbers"), table.kind == "numbers"
        rows = [part for row in table.rows for part in _continued([_plain(cell) for cell in row])]
        count = max(index for row in rows for index, cell in enumerate(row) if cell or not index) + 1
        rows = [[*row, *[""] * count][:count] for row in rows]
        self._pen(_SMALL_PT if small else _SIZE_PT, bold=True)
        widths = [min(max(map(self.get_string_width, column)), self.epw / 2) + 4 for column in zip(*rows, strict=True)]
        if not headed and count > 1:
            label_mm = max(_LABEL_MM, min(widths[0], 1.6 * _LABEL_MM))
            widths = [label_mm, *(width * (self.epw - label_mm) / sum(widths[1:]) for width in widths[1:])]
        self._pen(_SMALL_PT if small else _SIZE_PT)
        self.set_draw_color(_RULE)
        self.set_fill_color(255)
        styles = {
            "facts": [FontFace(color=_GREY)],
            "results": [
                FontFace(fill_color=_SHADE),
                FontFace(emphasis="B", fill_color=_SHADE),
                FontFace(fill_color=_SHADE),
            ],
        }.get(table.kind, [])
        with self.table(
            col_widths=widths,
            first_row_as_headings=headed and len(rows) > 1,
            headings_style=FontFace(emphasis="B", fill_color=_SHADE),
            borders_layout="HORIZONTAL_LINES" if table.kind == "headed" else "NONE",
            line_height=3.5 if small else _LINE_MM,
            text_align="LEFT",
            v_align="TOP",
        ) as grid:
            for cells in rows:
                row = grid.row()
                for index, cell in enumerate(cells):
                    row.cell(cell, style=styles[index] if index < len(styles) else None)
        self.ln(2)


def _continued(row: Sequence[str]) -> Iterator[list[str]]:
    parts = (textwrap.wrap(cell, _LONGEST_CELL) if len(cell) > _LONGEST_CELL else [cell] for cell in row)
    return map(list, zip_longest(*parts, fillvalue=""))
