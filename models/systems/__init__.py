"""Systems: parts in series, in parallel and k out of n, each with its own fit or known law."""
