"""The daemon as a process: its threads, tasks, priority, privileges and service manager."""
