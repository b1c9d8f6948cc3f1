"""From phones to moving coils, after Fagel and Clemens (2003), and from coils to what a face shows."""
