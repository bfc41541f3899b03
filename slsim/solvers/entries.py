"""Declares a set of entry points that is compiled, or loaded from the cache, when a run first asks for it."""

from collections.abc import Callable

from slsim.native.library import Library, Notify


class EntryPoints:
    """Each function goes by its own name, without a leading underscore."""

    def __init__(self, name: str, *functions: Callable[..., float]) -> None:
        self._name, self._functions = name, {function.__name__.lstrip("_"): function for function in functions}
        self._library: Library | None = None

    def library(self, notify: Notify | None = None) -> Library:
        if self._library is None:
            self._library = Library(self._functions, self._name, notify)
        return self._library
