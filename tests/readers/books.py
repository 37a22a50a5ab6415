"""A small portfolio, and helpers that vary it and read it back."""

import io

import openpyxl

from catmodel import notices
from catmodel.exposure.settings import ExposureSettings
from catmodel.readers.exposure.reading import read_exposure
from tests.readers.saving import save, workbook

BOOK = [["id", "lon", "lat", "value"], ["a", 23.1, 38.1, 750_000], ["b", 23.2, 38.2, 1_300_000]]


def beside(rows, heading, *cells):
    return [[*row, cell] for row, cell in zip(rows, (heading, *cells), strict=True)]


def assets(folder, content, currency="EUR", **keys):
    """A portfolio, and its warnings as one text."""
    with notices.collect() as said:
        found = read_exposure(ExposureSettings(source=save(folder, content), **keys), currency)
    return found, "\n".join(said.warnings)


def formatted(rows, *formats, change=None):
    """A workbook whose last column has these formats."""
    book, data = openpyxl.load_workbook(io.BytesIO(workbook(A=rows))), io.BytesIO()
    for row, shown in enumerate(formats, 2):
        book.active.cell(row, len(rows[0])).number_format = shown
    if change:
        change(book.active)
    book.save(data)
    return data.getvalue()
