"""What reports and pages show, worked out from an analysis, so that they need only word and draw it."""
