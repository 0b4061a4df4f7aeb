"""HRV, DC and the PDM features of the tilt study in ../shared/data, supine against upright, as a Markdown table."""

import tempfile
from pathlib import Path

import numpy as np

from skna.analysis.pipeline import analyse
from skna.analysis.settings import Settings
from skna.analysis.sources import open_sources

RECORD = Path(__file__).parents[2] / "shared/data/prcp-tilt/12726"
UPRIGHT_S = ((400, 588), (1004, 1202), (1557, 1752), (2012, 2193), (2499, 2673), (2930, 3078))
# The 150 s that end 60 s before each, which is before a slow tilt starts.
SUPINE_S = tuple((start - 210, start - 60) for start, _ in UPRIGHT_S)
SHOWN = ("mean_rr_ms", "sdnn_ms", "rmssd_ms", "lf_ms2", "hf_ms2", "lf_hf", "dc_ms")


def main() -> None:
    rows = [f"{label},{a},{b}\n" for label, spans in (("supine", SUPINE_S), ("upright", UPRIGHT_S)) for a, b in spans]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "spells.csv").write_text("label,start_s,end_s\n" + "".join(rows))
        (heart,) = analyse(open_sources(RECORD), Settings(pdm_window_s=120), f"{folder}/spells.csv").hearts
    spells = [{(index.envelope, index.name): index.value for index in each.indices} for each in heart.segments[1:]]
    print("| Index | Supine | Upright | Pairs in which upright is higher |\n|---|---|---|---|")
    for group, name in spells[0]:
        if name in SHOWN if group == "heart" else name[1:3] == "ns":
            pairs = np.reshape([spell[group, name] for spell in spells], (2, -1))
            supine, upright = pairs[:, np.isfinite(pairs).all(axis=0)]
            medians = f"{np.median(supine):.3g} | {np.median(upright):.3g}"
            print(f"| `{name}` | {medians} | {sum(upright > supine)} of {len(supine)} |")


if __name__ == "__main__":
    main()
