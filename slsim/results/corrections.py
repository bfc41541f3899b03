"""The wrong numbers of earlier releases that later ones corrected, so that whoever still uses them is told."""

import re
import tomllib
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from slsim.config.rules.idle import NOISES
from slsim.config.schema.keys import KEYS

_LAST_SOUND_SAMPLE = 16_384
_COMPUTED = "computed all or part of this,"


class _Work(NamedTuple):
    """The tables of a run's or a scan's config, and the share of each run's samples that was stored."""

    tables: dict[str, Any]
    stored_share: float

    def values(self, key: str) -> list[Any]:
        """Give all values that a dotted key takes."""
        table, name = key.split(".")
        axis = self.tables.get("scan", {}).get(key, [self.tables.get(table, {}).get(name, KEYS[key].field.default)])
        return list(axis["values"] if isinstance(axis, dict) else axis)


class _Correction(NamedTuple):
    release: str
    applies: Callable[[_Work], bool]
    fault: str


def _has_warm_contacts(work: _Work) -> bool:
    return "tunneling" in work.values("contacts.kind") and any(work.values("superlattice.temperature_K"))


def _is_noisy(work: _Work) -> bool:
    return "transient" in work.tables and any(value for key in NOISES for value in work.values(key))


def _has_long_noisy_trace(work: _Work) -> bool:
    return _is_noisy(work) and max(work.values("transient.samples")) * work.stored_share > _LAST_SOUND_SAMPLE


def _has_pulses(work: _Work) -> bool:
    """Tell whether a sine may pass 0 V, or a noisy run has a waveform, which may step or pass 0 V."""
    if "transient" not in work.tables:
        return False
    waveforms = [each for each in work.values("transient.waveform_ns_V") if each]
    voltages = [each[-1][1] for each in waveforms] or [each or 0.0 for each in work.values("transient.voltage_V")]
    is_bipolar = max(work.values("transient.ac_amplitude_V")) > min(map(abs, voltages))
    return is_bipolar or (bool(waveforms) and _is_noisy(work))


_CORRECTIONS = (
    _Correction(
        "0.3.0",
        _has_warm_contacts,
        "gave tunneling contacts their Fermi level of 0 K at every temperature, and so wrong currents above 0 K",
    ),
    _Correction(
        "0.3.0",
        _has_long_noisy_trace,
        f"stored wrong currents and fields in a noisy transient after sample {_LAST_SOUND_SAMPLE:,}",
    ),
    _Correction(
        "0.5.0",
        _has_pulses,
        "lost the charge that flows where the source passes 0 V or steps, and so gave wrong mean currents and spectra",
    ),
)


def corrections(releases: Iterable[str], config: str, stored_share: float) -> tuple[str, ...]:
    """Warn of each fault that touches what these releases computed. `config` is TOML, of a run or a scan."""
    return tuple(
        f"slsim {release} {_COMPUTED} and {correction.fault}. Release {correction.release} "
        "corrected that: compute it again from the start, with another output."
        for release in sorted(set(releases))
        for correction in _CORRECTIONS
        if _numbers(release) < _numbers(correction.release)
        and correction.applies(_Work(tomllib.loads(config), stored_share))
    )


def is_correction(warning: str) -> bool:
    """Tell such a warning from a result's others."""
    return _COMPUTED in warning


def _numbers(release: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", release)]
