"""The exceptions. Their messages are the command's."""


class TielineError(Exception):
    """Any error of tieline. A search that ends without a solution is none: see its status."""


class InputError(TielineError, ValueError):
    """Input that cannot be used, such as an unknown branch."""


class ReadError(InputError):
    """A study that is missing, malformed or not valid."""


class SettingError(InputError):
    """A keyword argument that is unknown, or out of its range."""


class UnsupportedError(InputError):
    """A mix of features that the solver does not have."""


class InternalError(TielineError, RuntimeError):
    """A fault of tieline itself."""
