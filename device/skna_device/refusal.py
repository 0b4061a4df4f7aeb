"""The one error that the board tells the host in words."""


class Refusal(ValueError):
    """A request or a set-up that cannot work. The message names the cause and the remedy."""
