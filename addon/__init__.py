"""The pipeline, its settings and the command line."""
