"""What dfsd would have done with the radars in a hostapd log."""
