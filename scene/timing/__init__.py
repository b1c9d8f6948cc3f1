"""Sound, markers and the frame rate of all that Artirig keys."""
