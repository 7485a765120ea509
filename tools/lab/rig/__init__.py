"""What runs inside the lab's machine. It imports nothing from dfsd, which it has to judge."""
