"""The errors that reach users. Each message names the file, the place and the cause."""


class InputError(ValueError):
    """A file, parameter or argument that cannot be used."""


class VerificationError(ValueError):
    """A plan that breaks a rule of its instance."""
