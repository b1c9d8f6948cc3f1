"""A long motion as few shapes and keyframes."""
