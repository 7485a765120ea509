"""asyncio wiring: one runner per radio, saved state, control socket, metrics."""
