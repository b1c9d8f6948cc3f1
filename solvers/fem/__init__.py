"""The elastic tongue, after Yang, Guo, Vick, Torres and Campbell (2013). Units: mm, seconds, Pa."""
