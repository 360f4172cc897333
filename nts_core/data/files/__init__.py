"""Read price and holdings files as vendors, brokers and spreadsheets write them."""

from nts_core.data.files.books import read_book
from nts_core.data.files.holdings import Holdings, read_holdings
from nts_core.data.files.price_files import read_prices
from nts_core.data.files.sorting import SortedFiles, preview_file, sort_files
from nts_core.data.files.sources import MAX_FILE_BYTES, MAX_UNPACKED_BYTES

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
