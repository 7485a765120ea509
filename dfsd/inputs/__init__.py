"""Reading what people type: text in any encoding, YAML with line numbers, durations."""
