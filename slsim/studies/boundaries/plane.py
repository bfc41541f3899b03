"""The plane of the voltage and a key. A position from 0 to 1 stands for the key's value, from the least on."""

from functools import cached_property

import numpy as np

from slsim.config import Config, Document, as_document, resolve
from slsim.config.explain.words import in_words, setting_in_words
from slsim.config.schema.keys import find_key
from slsim.native.formula import Real
from slsim.studies.iv_sweep.voltages import SignedRange, legs_between


class Plane:
    """`legs` are the parts of the voltage's range that have one sign, each from the end that is nearer to 0 V."""

    def __init__(self, config: Config) -> None:
        assert config.boundaries
        self._config, self.table, key = config, config.boundaries, find_key(config.boundaries.key)
        assert key
        self.key, self.is_log = key.dotted, self.table.scale == "log"
        self.name, self.units = in_words(self.key)
        self.low, self.high = sorted((self.table.start, self.table.stop))
        self.legs = [
            SignedRange(sign, *sorted(ends)) for sign, *ends in legs_between(self.table.start_V, self.table.stop_V)
        ]

    def value(self, position: Real) -> Real:
        """Both ends come out exactly."""
        if self.is_log:
            return self.low ** (1 - position) * self.high**position
        return self.low * (1 - position) + self.high * position

    def position(self, value: Real) -> Real:
        if self.is_log:
            return np.log(value / self.low) / np.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def in_words(self, position: float) -> str:
        return setting_in_words(self.key, float(self.value(position)))

    def config_at(self, position: float, leg: SignedRange | None = None) -> Config:
        """Give the config of the continuation over a leg, at a position. Raises InputError."""
        sign, start, stop = leg or self.legs[0]
        sweep = {"method": "continuation", "start_V": sign * start, "stop_V": sign * stop}
        value = min(max(self.value(position), self.low), self.high)
        return resolve(self._document, "iv-sweep", {self.key: value, "sweep": sweep})

    @cached_property
    def _document(self) -> Document:
        return as_document(self._config)
