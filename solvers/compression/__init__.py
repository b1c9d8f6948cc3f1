"""Compresses a long motion into few shapes and keyframes, by principal component analysis (PCA) and its relatives."""
