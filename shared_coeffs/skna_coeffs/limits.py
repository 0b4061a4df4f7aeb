"""What makes a profile safe to run. A board holds this code only while it checks one."""

from skna_coeffs import FORMATS, GAINS, MAX_FACTOR, MAX_TAP_SUM, MAX_TAPS, Profile

# By format: the pre-filter's delay in samples, and the largest hum tap that keeps its output within 30 bits.
_PREFILTERS = {1: (2, 511), 2: (14, 143)}


def fault(profile: Profile, whole: bool) -> "str | None":
    """Why the kernels cannot run it at all; or, with `whole`, why they could give wrong numbers."""
    count = len(profile.iskna_taps)
    filters = (profile.iskna_taps, profile.tvskna_i_taps, profile.tvskna_q_taps)
    delay, most_hum_tap = _PREFILTERS[profile.format]
    if not (
        FORMATS.get(profile.rate_hz) == profile.format
        and profile.gain in GAINS
        and count % 4 == 3
        and count <= MAX_TAPS
        and profile.delay_samples == count // 2 + delay
        and len(profile.iskna_band_hz) == len(profile.tvskna_band_hz) == 2
        and abs(profile.hum_tap) <= most_hum_tap
        and 0 < profile.iskna_factor <= MAX_FACTOR
        and 0 < profile.tvskna_factor <= MAX_FACTOR
        and all(len(taps) == count and -32768 < min(taps) <= max(taps) < 32768 for taps in filters)
    ):
        return "has a field out of range"
    if whole:
        for taps, sign in ((filters[0], 1), (filters[1], 1), (filters[2], -1)):
            if sum(abs(tap) for tap in taps) > MAX_TAP_SUM:
                return "has a filter that could overflow"
            if any(taps[i] != sign * taps[-1 - i] for i in range(count)):
                return "has a filter without linear phase"
    if profile.notches == ():
        return None
    from skna_coeffs import notches

    return notches.fault(profile.notches, profile.rate_hz)
