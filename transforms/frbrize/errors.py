"""The errors that a user can act on. Anything else that is raised is a bug."""


class FrbrizeError(Exception):
    """Unusable input or settings. The message names the file, the place and the cause."""
