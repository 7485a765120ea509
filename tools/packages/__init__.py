"""Builds the .deb, the .apk, the .ipk and an OpenWrt feed."""
