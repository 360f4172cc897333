"""The nts-dashboard command."""

from nts_core.cli.command import main

__all__ = ["main"]
