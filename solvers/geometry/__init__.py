"""Geometry processing that knows no anatomy: ICP registration, RBF interpolation, mesh queries and a banded solver."""
