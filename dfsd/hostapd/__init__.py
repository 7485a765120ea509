"""hostapd: its control socket, its config, and what its restarts cost the machine."""
