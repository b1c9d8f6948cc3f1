"""An animated mouth in the formats of other 3-D programs."""
