"""Analyses of the tongue's deformation after Yang et al. (2013), and of contours, audio and labels."""
