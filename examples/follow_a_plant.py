# %% [markdown]
# # Follow a plant, then ask it questions
#
# The twin replays two days of the tutorial's simulated plant. Run this from the folder `examples`.

# %%
import pandas as pd

import twin

TAGS = {
    "FT101 [m3/h]": "flow",
    "FT102 [Nm3/h]": "airflow",
    "TT100 [°C]": "temperature",
    "AT110 [mgN/L]": "nh4_in",
    "AT111 [mgN/L]": "no3_in",
    "AT120 [mgN/L]": "nh4_out",
    "AT122 [mg/L]": "do_out",
    "AT130 [ppm]": "n2o_gas",
    "XV140": "backwash",
}
export = pd.read_csv("sample/history.csv", sep=";", decimal=",", index_col="Time", parse_dates=True)
readings = export.loc[:"2026-06-02", list(TAGS)].rename(columns=TAGS).tz_localize("Europe/Paris")
readings[["flow", "airflow"]] *= 24  # the twin's flows are per day

# %% [markdown]
# The analyser is switched off for the last six hours. The twin goes on estimating the emission, with a wider band.

# %%
readings.loc["2026-06-02 18:00":, "n2o_gas"] = None

plant = twin.Plant(timezone="Europe/Paris", filters=[twin.Filter(id="F01", parameters={"area": 113, "bed_height": 3})])
live = twin.Twin(plant)
estimates = twin.replay(live, readings)

emission = estimates[["n2o_emission_low", "n2o_emission", "n2o_emission_high"]].resample("6h").mean()
print(emission.round(3))  # kgN/h
print(*estimates.attrs["notes"], sep="\n")

# %% [markdown]
# A scenario runs on a copy of the twin, beside a baseline in which nothing is changed.

# %%
more_air = live.scenario(horizon_hours=6, inputs={"airflow": {"factor": 1.2}})
print(more_air["summary"])

# %% [markdown]
# The report sets the twin's total beside those of the default methods.

# %%
totals = twin.to_frame(live.report())
print(totals["n2o_kg"].round(1))
