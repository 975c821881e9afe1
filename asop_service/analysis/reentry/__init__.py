"""When a satellite comes down: its drag from its history, the window, and the track across it."""
