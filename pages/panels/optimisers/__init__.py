"""Parts of the Optimise, Frontier and Risk budgeting pages."""
