"""What stands between an observing daemon and each of its radios."""

from dfsd.core.commands import Command
from dfsd.core.radio import Radio, RadioError


class Gate:
    """A Radio that reports all that the real one does, and lets no order through to it."""

    def __init__(self, radio: Radio) -> None:
        self.open, self.catch_up, self.close = radio.open, radio.catch_up, radio.close

    async def execute(self, command: Command) -> None:
        raise RadioError("dfsd is only observing")
