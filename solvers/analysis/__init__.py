"""How the tongue deforms: segmentation, syllables, energy and morphs, after Yang et al. (2013)."""
