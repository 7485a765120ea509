"""Getting a site ready: its rules, a first config, the checks, and the service."""
