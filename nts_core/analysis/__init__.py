"""All that is derived from a workspace, diagnostics included."""
