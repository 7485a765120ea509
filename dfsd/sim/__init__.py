"""A simulated radio and hostapd, virtual time, and the compliance judge."""
