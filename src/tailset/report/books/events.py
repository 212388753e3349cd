"""The scheduled events of a book's holdings in the next ten trading days."""

from tailset.report.books.book import Book
from tailset.report.table import Table


def events_sentence(book: Book) -> str:
    return ""


def events_table(book: Book) -> Table:

    return Table("", [], [])
