"""Prints the state diagram of docs/how-it-works.md, in Mermaid, from the core's own table."""

from dfsd.core.states import TRANSITIONS, State

# An arrow from nearly every state would hide the rest.
_MANY = 5


def diagram() -> str:
    lines = ["stateDiagram-v2", f"    [*] --> {State.ABSENT}"]
    for trigger, sources, target in TRANSITIONS:
        if len(sources) < _MANY:
            lines += [f"    {source} --> {target}: {trigger}" for source in sources]
        else:
            others = [state for state in State if state not in sources]
            label = f"any but {', '.join(others)}" if others else "any state"
            lines.append(f'    state "{label}" as from_{trigger}')
            lines.append(f"    from_{trigger} --> {target}: {trigger}")
    return "\n".join(lines)


if __name__ == "__main__":
    print(diagram())
