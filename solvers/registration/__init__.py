"""A speaker's own scans: finding their pose, making them fit to use, and registering them."""
