"""Reading and writing of sound files, and speech synthesis with eSpeak NG."""
