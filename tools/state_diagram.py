"""Prints the state diagram of docs/dev/development.md, in Mermaid, from the core's own tables."""

from dfsd.core.machine import CHOSEN, FORCED
from dfsd.core.states import State

# An arrow from nearly every state would hide the rest.
_MANY = 4


def diagram() -> str:
    arrows: dict[tuple[str, State], list[str]] = {}
    groups: dict[str, str] = {}
    for row in (*FORCED, *CHOSEN):
        sources = list(map(str, row.sources))
        if len(sources) >= _MANY:
            others = [state for state in State if state not in row.sources]
            label = f"any but {others[0]}" if len(others) == 1 else ", ".join(sources)
            sources = [groups.setdefault(label, f"group_{len(groups) + 1}")]
        for source in sources:
            arrows.setdefault((source, row.target), []).append(row.condition.__name__)
    return "\n".join(
        [
            "stateDiagram-v2",
            *(f'    state "{label}" as {name}' for label, name in groups.items()),
            f"    [*] --> {State.ABSENT}",
            *(f"    {a} --> {b}: {'<br>'.join(names)}" for (a, b), names in arrows.items()),
        ]
    )


if __name__ == "__main__":
    print(diagram())
