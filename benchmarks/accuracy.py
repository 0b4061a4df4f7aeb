"""The accuracy table of docs/accuracy.md: the worst figure over all real leads and noise, for each profile."""

import sys
from pathlib import Path

import numpy as np

import skna
import skna_coeffs
from skna.board.validation import FEATURES, Agreement, validate_signals
from skna.nerve import synthetic_ecg

ROOT = Path(__file__).parent.parent
DATA = ROOT.parent / "shared/data"
sys.path.insert(0, str(ROOT / "tests"))
from support import (  # noqa: E402
    REAL_RECORDINGS,
    clean_means,
    in_band_hz,
    noise,
    on_board,
    peer_iskna,
    recorded,
    recording,
    tone,
    wide_band,
)


def worst(agreements: list[Agreement]) -> str:
    mean = max((each.mean_percent for each in agreements), key=abs)
    mobility = max((each.median_mobility_percent for each in agreements), key=abs)
    return f"r {min(each.r for each in agreements):.3f}, mean {mean:+.1f} %, mobility {mobility:+.1f} %"


def print_derived(sources: list[skna.Signal]) -> None:
    for rate_hz in (1000, 500):
        found = []
        for source in sources:
            derived, direct = (
                skna.run(recorded(source, each), rate_hz).query("flags == 0") for each in (4000, rate_hz)
            )
            for feature in ("iskna_uv", "tvskna_uv"):
                found.append((derived[feature].corr(direct[feature]), derived[feature].mean() / direct[feature].mean()))
        r, ratio = np.array(found).T
        print(
            f"{rate_hz} Hz derived from 4 kHz against direct: r {r.min():.5f}, mean {100 * abs(ratio - 1).max():.3f} %"
        )


def main() -> None:
    leads = [lead for name in (*REAL_RECORDINGS, "noise") for lead in recording(DATA, name)]
    made_up = {"floor": noise(0.56, 60, 4000), "bursts": synthetic_ecg(60, 4000).samples_uv}
    wide = [*wide_band(DATA), *(skna.Signal(name, 4000, "uV", x) for name, x in made_up.items())]
    for name in skna_coeffs.names():
        profile = skna_coeffs.load(name)
        signals = wide if profile.rate_hz == 4000 else leads
        comparisons = validate_signals(signals, profile, methods=(peer_iskna, skna.tvskna)).comparisons
        for feature in FEATURES:
            own = [each for each in comparisons if each.feature == feature]
            rms, mobility = np.max([(each.rms_error_percent, each.mobility_error_percent) for each in own], axis=0)
            print(f"{name} {feature}: float64 RMS {rms:.3f} %, mobility {mobility:.2f} %")
            print("  published:", worst([each.published for each in own]))
            if aliased := [each.aliased for each in own if each.aliased]:
                print("  with aliasing:", worst(aliased))
        rate = profile.rate_hz
        x = tone(731.7 if rate == 4000 else in_band_hz(profile), 1, 5, rate)
        extras = [150_000, -150_000, tone(50, 2000, 5, rate), tone(60, 2000, 5, rate)]
        means = np.array([clean_means(on_board(x + extra, profile)) for extra in extras])
        print(f"  offset or hum moves 1 µV by {100 * abs(means / clean_means(on_board(x, profile)) - 1).max():.2f} %")
    print_derived(wide_band(DATA))
    ratios = [skna.iskna(lead.samples, 1000) / peer_iskna(lead.samples, 1000, (250, 480)) for lead in leads]
    print(f"skna.iskna against pyskna: {100 * max(abs(ratio[1000:-1000] - 1).max() for ratio in ratios):.4f} %")


if __name__ == "__main__":
    main()
