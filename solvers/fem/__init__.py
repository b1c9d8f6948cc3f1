"""The finite-element (FEM) tongue, after Yang, Guo, Vick, Torres and Campbell (2013). Units are mm, seconds and Pa."""
