"""A QEMU machine with a real kernel and virtual radios, and the rig that runs inside it."""
