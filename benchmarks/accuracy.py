"""The accuracy table of docs/accuracy.md: the worst figure over all real leads and noise, for each profile."""

import sys
from pathlib import Path

import numpy as np

import skna
import skna_coeffs
from skna.board.validation import FEATURES, Agreement, validate_signals

ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT / "tests"))
from support import REAL_RECORDINGS, clean_means, in_band_hz, on_board, peer_iskna, recording, tone  # noqa: E402


def worst(agreements: list[Agreement]) -> str:
    mean = max((each.mean_percent for each in agreements), key=abs)
    mobility = max((each.median_mobility_percent for each in agreements), key=abs)
    return f"r {min(each.r for each in agreements):.3f}, mean {mean:+.1f} %, mobility {mobility:+.1f} %"


def main() -> None:
    leads = [lead for name in (*REAL_RECORDINGS, "noise") for lead in recording(ROOT.parent / "shared/data", name)]
    for name in skna_coeffs.names():
        profile = skna_coeffs.load(name)
        comparisons = validate_signals(leads, profile, methods=(peer_iskna, skna.tvskna)).comparisons
        for feature in FEATURES:
            own = [each for each in comparisons if each.feature == feature]
            rms, mobility = np.max([(each.rms_error_percent, each.mobility_error_percent) for each in own], axis=0)
            print(f"{name} {feature}: float64 RMS {rms:.3f} %, mobility {mobility:.2f} %")
            print("  published:", worst([each.published for each in own]))
            if aliased := [each.aliased for each in own if each.aliased]:
                print("  with aliasing:", worst(aliased))
        rate = profile.rate_hz
        x = tone(in_band_hz(profile), 1, 5, rate)
        extras = [150_000, -150_000, tone(50, 2000, 5, rate), tone(60, 2000, 5, rate)]
        means = np.array([clean_means(on_board(x + extra, profile)) for extra in extras])
        print(f"  offset or hum moves 1 µV by {100 * abs(means / clean_means(on_board(x, profile)) - 1).max():.2f} %")
    ratios = [skna.iskna(lead.samples, 1000) / peer_iskna(lead.samples, 1000, (250, 480)) for lead in leads]
    print(f"skna.iskna against pyskna: {100 * max(abs(ratio[1000:-1000] - 1).max() for ratio in ratios):.4f} %")


if __name__ == "__main__":
    main()
