"""Read price and holdings files as vendors, brokers and spreadsheets write them."""

from nts_core.readers.containers.files import MAX_FILE_BYTES, MAX_UNPACKED_BYTES
from nts_core.readers.file_detection import SortedFiles, preview_file, sort_files
from nts_core.readers.prices.price_files import read_prices
from nts_core.readers.statements.books import read_book
from nts_core.readers.statements.holdings import Holdings, read_holdings

__all__ = [
    "MAX_FILE_BYTES",
    "MAX_UNPACKED_BYTES",
    "Holdings",
    "SortedFiles",
    "preview_file",
    "read_book",
    "read_holdings",
    "read_prices",
    "sort_files",
]
