"""The real radio: nl80211, hostapd's control socket, systemd."""
