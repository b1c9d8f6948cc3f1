"""Sound files, and the voice of eSpeak NG."""
