"""Tell dropped files apart: prices, holdings or a saved workspace."""

from dataclasses import dataclass

from nts_core.data.files.layout import holds_prices
from nts_core.data.files.positions import holds_positions, typed_list
from nts_core.data.files.reading import EVERY, Reading
from nts_core.data.files.sources import Source, open_files
from nts_core.data.files.workbook import read_grids
from nts_core.errors import NTSError

Named = tuple[str, bytes]


@dataclass(frozen=True)
class SortedFiles:
    """Files by what they hold, unpacked, as ``(name, bytes)`` pairs.

    Attributes
    ----------
    prices, holdings, workspaces
        For `read_prices`, `read_book` and `open_workspace`. A workbook with a sheet of each is in two lists.
    """

    prices: list[Named]
    holdings: list[Named]
    workspaces: list[Named]


def sort_files(source: Source) -> SortedFiles:
    """Sort files by their content. One that fits nothing goes to the likelier reader, which says what is wrong.

    Parameters
    ----------
    source
        Paths, open files or ``(name, bytes)`` pairs; archives are opened.

    Returns
    -------
    SortedFiles
    """
    found = SortedFiles([], [], [])
    for file in open_files(source):
        pair = file.name, file.content
        if file.is_workspace:
            found.workspaces.append(pair)
            continue
        try:
            typed = typed_list(file.content)
            grids = [typed] if typed else read_grids(file.content, Reading(file.name, {"sheet": EVERY}), bool, "data")
        except NTSError:
            grids = []
        kinds = {holds_positions(grid) or not holds_prices(grid) for grid in grids}
        if True in kinds:
            found.holdings.append(pair)
        if kinds != {True}:
            found.prices.append(pair)
    return found
