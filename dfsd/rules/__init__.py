"""What the law says: country profiles, channel arithmetic, thresholds."""
