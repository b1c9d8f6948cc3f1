"""Compresses a long motion into few shapes, by principal component analysis (PCA), and into few keyframes."""
