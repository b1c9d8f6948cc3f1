"""A built mouth for other 3-D programs."""
