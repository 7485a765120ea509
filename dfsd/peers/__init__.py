"""Several machines as one, through an MQTT broker. Loaded only if the config has `peers`."""
