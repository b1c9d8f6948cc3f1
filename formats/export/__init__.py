"""Writers of an animated mouth for other 3-D programs. Each takes a `clip.Clip`, and has a `write(path, clip)`."""
