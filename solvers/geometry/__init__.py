"""Geometry processing that knows no anatomy.

`transforms` has poses and Procrustes alignment, `icp` registration, `rbf` interpolation and deformation, `surface`
queries on meshes and polylines, and `sparse_cholesky` a sparse solver.
"""
