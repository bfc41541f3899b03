"""What a physicist would read off a stored trace, with NumPy alone. It shares no code with the summary."""

import numpy as np

import slsim


def carried_on(result, duration, samples, fields=None, **changes):
    """Another run from the end of `result`, or from other `fields`, under the same drive."""
    table = result.config.transient
    start = {"initial": (result["field"][-1] if fields is None else fields).tolist(), "initial_wall": None}
    if table.ac_amplitude_V:
        start["ac_phase_deg"] = float(table.ac_phase_deg + 0.36 * table.ac_frequency_MHz * result["time"][-1]) % 360
    run = start | {"duration_ns": float(duration), "samples": samples, "until": "end"}
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    return slsim.transient(result.config, {f"transient.{key}": value for key, value in run.items()} | changes)


def misses(fields):
    """The rms difference between the profiles and those 0, 1, 2, ... samples later, over their rms swing."""
    centred, count = fields - fields.mean(axis=0), len(fields)
    products = np.fft.irfft((np.abs(np.fft.rfft(centred, 2 * count, axis=0)) ** 2).sum(axis=1))[:count]
    squares = (centred**2).sum(axis=1)
    sums = np.cumsum(squares)[::-1] + np.cumsum(squares[::-1])[::-1]
    return np.sqrt(np.maximum(sums - 2 * products, 0) / np.arange(count, 0, -1) / squares.mean())


def repeats_after(fields, within):
    """The first lag, in samples, at which the profiles have moved away and come back so closely; or None."""
    miss = misses(fields)[: 2 * len(fields) // 3]
    lags = np.flatnonzero((miss < within) & (np.maximum.accumulate(miss) > 0.5))
    if not lags.size:
        return None
    first = lags[: 1 + np.argmax(np.diff(lags, append=np.inf) > 1)]
    return int(first[miss[first].argmin()])


def wave(result, weakest, wells):
    """The kind of wave, if a front is a peak of charge of at least `weakest` that visits so many wells in a row."""
    excess, seen, travels = result["density"] / result.config.superlattice.doping_cm2 - 1, {}, {}
    for sign in (1, -1):
        before, here, after = (sign * excess[:, part] for part in (slice(-2), slice(1, -1), slice(2, None)))
        visited = ((here > weakest) & (here > before) & (here >= after)).any(axis=0)
        seen[sign], travels[sign] = visited.any(), "1" * wells in "".join(str(int(each)) for each in visited)
    if travels[-1] and seen[1]:
        return "dipole"
    return "monopole" if travels[1] or travels[-1] else "none"


def wall_positions(result):
    """The times of the samples and the barriers of the low field in each, for as long as there is just one wall."""
    fields = np.abs(result["field"])
    if result["field"][0].sum() < 0:
        fields = fields[:, ::-1]
    is_high = fields[:, 3:-3] > (fields[0, 3] + fields[0, -4]) / 2
    alone = np.logical_and.accumulate((np.diff(is_high, axis=1).sum(axis=1) == 1) & is_high[:, -1])
    return result["time"][alone], (~is_high[alone]).sum(axis=1)


def divergence(result, stretch, stretches):
    """The largest Lyapunov exponent and its error, from two runs that are pulled together after each `stretch`."""
    first, rates, precise = (
        result,
        [],
        {"solver__rtol": 1e-9, "transient__lyapunov": False, "transient__lyapunov_count": 1},
    )
    apart = np.sin(np.arange(result["field"].shape[1]) ** 2.0)
    distance = 1e-5 * np.abs(result["field"][-1]).max()
    for _ in range(stretches + 2):
        second = carried_on(first, stretch, 2, first["field"][-1] + distance * apart / np.linalg.norm(apart), **precise)
        first = carried_on(first, stretch, 2, **precise)
        before, apart = (second["field"][row] - first["field"][row] for row in (0, -1))
        rates.append(np.log(np.linalg.norm(apart) / np.linalg.norm(before)) / stretch)
    return mean_and_error(np.array(rates[2:]), 10)


def mean_and_error(values, blocks=20):
    """Each block fades in and out, so that a cycle which is cut off adds nothing."""
    means = [np.average(block, weights=np.hanning(block.size + 2)[1:-1]) for block in np.array_split(values, blocks)]
    return float(np.mean(means)), float(np.std(means, ddof=1) / blocks**0.5)
