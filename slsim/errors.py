"""The failures that slsim explains to its user. Each message is complete without a traceback."""


class SlsimError(Exception):
    """Base of every error that slsim raises on purpose."""


class InputError(SlsimError):
    """A config, argument or file cannot be used. Nothing was computed."""


class SolverError(SlsimError):
    """A computation could not be finished."""


class ModelLimitError(SolverError):
    """The solution went where the physical model no longer holds."""


class StopRequest(BaseException):
    """Raised by a poll function to end work early. It is no error, so no `except Exception` may swallow it."""
