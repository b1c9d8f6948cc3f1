"""Which coil is which, in what unit, and which way the head faces."""
