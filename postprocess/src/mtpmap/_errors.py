"""The one exception that the package raises for a file or a request it cannot use."""


class InputError(ValueError):
    """Bad input. The message names the file, the cause and the fix."""
