"""Numbers that the user has not chosen."""


class Usual(float):
    """A default or a preset's value, which gives way to a store. One that is given does not."""

    __slots__ = ()
