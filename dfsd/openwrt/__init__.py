"""OpenWrt: its wireless settings, as netifd reports them."""
