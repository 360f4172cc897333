"""Moved to the analysis."""

from nts_core.analysis.results.findings import Findings

__all__ = ["Findings"]
