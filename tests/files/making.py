"""Files for the tests, made in memory."""

import io
import zipfile

import openpyxl
import pandas as pd

import rfsrc_py as rf


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return rf.read_table(io.BytesIO(content), **{"target": "y", "verbose": False} | options)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([None if pd.isna(cell) else cell for cell in row])
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(content, name="table.csv"):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return buffer.getvalue()


def notes(frame):
    return "\n".join(frame.attrs["reading"][1:])
