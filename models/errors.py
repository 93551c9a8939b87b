"""The error for input that cannot be used."""


class InputError(Exception):
    """The arguments, settings or an input are unusable. A command then exits with status 2."""

    @classmethod
    def strictly(cls, rejection: object) -> "InputError":
        """Return the error for a rejected record when --strict is given."""
        return cls(f"{rejection} (--strict makes a rejected record fatal)")
