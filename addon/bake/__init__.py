"""From one recording to finished files, without a window."""
