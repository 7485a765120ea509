"""Trying dfsd on a real radio: the work behind `dfsd drill` and `dfsd report`."""
