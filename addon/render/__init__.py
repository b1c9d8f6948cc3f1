"""Videos and figures of a mouth."""
