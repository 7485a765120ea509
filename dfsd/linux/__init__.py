"""The kernel: nl80211 and rtnetlink."""
