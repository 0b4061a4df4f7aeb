# %% [markdown]
# # Did the task raise the nerve signal, or only the muscles?
#
# Each `# %%` starts a cell. VS Code, Spyder and Jupyter (with Jupytext) open this file as a notebook, and plain
# `python` runs it. The ECG is synthetic. Put your own in its place: an array, or `skna.read("your-file")`.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy import signal

import skna
from skna.nerve import synthetic_ecg

FS = 1000
segments = [("baseline", 0, 40), ("stroop", 40, 80), ("handgrip", 80, 120)]

# The nerve signal is 30 % larger in the Stroop task. In the handgrip it is not, but a muscle works every other 5 s.
ecg_uv = synthetic_ecg(120, FS, bursts=[(40, 80, 1.3)]).samples_uv
time_s = np.arange(len(ecg_uv)) / FS
muscle_band = signal.butter(2, (30, 200), "bandpass", fs=FS, output="sos")
muscle_uv = signal.sosfilt(muscle_band, np.random.default_rng(1).normal(0, 10, len(ecg_uv)))
ecg_uv += muscle_uv * ((time_s > 80) & (time_s % 10 > 5))

# %% [markdown]
# One call does all that `skna analyze` does. In a notebook, a cell that ends in `result` shows its summary.

# %%
result = skna.analyze({"ECG": ecg_uv}, fs=FS, unit="uV", segments=segments)
print(result)

# %% [markdown]
# Each table is a DataFrame. Here is the mean iSKNA of each condition over that of the baseline, in two forms: without
# the heart, and *quiet*, which also leaves out the time flagged as muscle. Only the Stroop task's rise is in both.

# %%
means = result.indices.query("`index` == 'mean' and segment > 0")
by_condition = means.pivot(index="label", columns="envelope", values="value")[["iskna_heart_free", "iskna_quiet"]]
over_baseline = by_condition / by_condition.loc["baseline"]
print(over_baseline.round(2))

# %% [markdown]
# The single steps are functions too, for a figure of your own.

# %%
envelope_uv = skna.iskna(skna.remove_qrs(ecg_uv, FS), FS)
figure, axes = plt.subplots(figsize=(9, 3), layout="constrained")
axes.plot(time_s, envelope_uv, linewidth=0.5)
for episode in result.warnings.query("code == 'muscle'").itertuples():
    axes.axvspan(episode.start_s, episode.end_s, color="tab:orange", alpha=0.2)
axes.set(xlabel="Time, s", ylabel="Heart-free iSKNA, µV", title="Synthetic ECG. Shaded: flagged as muscle")
plt.show()

# %% [markdown]
# `save` writes the report and every table. It replaces nothing unless you pass `force=True`.

# %%
result.save("notebook-report")
