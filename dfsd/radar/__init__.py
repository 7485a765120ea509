"""Test waveforms, the pulse detector and certification statistics."""
