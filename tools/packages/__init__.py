"""Builds the .deb, the .ipk and an OpenWrt feed."""
