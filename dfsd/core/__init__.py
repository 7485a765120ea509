"""The decisions. No I/O and no clock: events and the time in, commands out."""
