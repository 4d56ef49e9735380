"""Write the samples of this folder. They are never rewritten.

Run it with release 0.1.0 and scikit-learn 1.6, in an empty folder. It leaves models
that hold a ColumnTransformer of that version, two state folders with the recordings
that they counted, and in expected.json what that release answered.
"""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
from click.testing import CliRunner

import skhydro as sk
from skhydro.cli._commands import skhydro
from skhydro.io import load_model, save_model

FS = 250


def run(line):
    result = CliRunner().invoke(skhydro, [*line.split(), "--json"])
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def record(name, signal):
    Path(name).parent.mkdir(exist_ok=True)
    np.save(name, signal.astype(np.float32))
    os.utime(name, (1.7e9, 1.7e9))


data = sk.make_survey(fs=FS, loads=range(15, 90, 10), duration=8, random_state=0)
table = pd.DataFrame(data.signal, columns=data.channels)
table.assign(MW=data.load.repeat(FS)).to_csv("survey.csv", index=False)
run(
    f"survey survey.csv --fs {FS} --load-channel MW --band 3-30 --band 50-90 "
    "--erosive-range 55-75 --max-sensors 1 --save-model survey.skops -o out"
)
selector = sk.SurveyFeatureSelector(erosive_range=(55, 75), max_sensors=1)
chosen = sk.make_survey_pipeline(
    FS, [(3, 30), (50, 90)], channels=data.channels, selector=selector
).fit(data.blocks, data.load)
sensor = data.channels.index(chosen[-1].selected_sensors_[0])
installed = sk.make_installed_pipeline(chosen).fit(data.blocks[:, sensor])
Path("models").mkdir()
save_model(installed, "models/installed.skops")
save_model(installed, "models/installed.pickle", format="pickle")
shutil.move("survey.skops", "models/survey.skops")

# Health, an alarm that clears, and an alarm that is still on; then one more file.
later = sk.make_survey(fs=FS, loads=[30, 65], duration=12, random_state=1).signal
quiet, loud = np.split(later[:, [sensor]], 2)
parts = [quiet[:800], loud[:1100], quiet[800:2100], loud[1100:2200], loud[2200:]]
for number, part in enumerate(parts[:-1]):
    record(f"logger/{number}.npy", part)
blocks = sk.make_blocks(np.vstack(parts).astype(np.float32), FS)
expected = {
    "installed": installed.decision_function(blocks).tolist(),
    "survey": load_model("models/survey.skops")["settings"]["detector"]["model"]
    .decision_function(blocks)
    .tolist(),
}
options = "--alarm-after 2 --clear-after 2"
states = {"separate": "installed.skops", "continuous": "survey.skops"}
for name, model in states.items():
    run(f"monitor logger --state {name} --model models/{model} --{name} {options}")
    shutil.copytree(
        name, f"states/{name}", ignore=shutil.ignore_patterns("*.[ls][ok]*")
    )
record("logger/4.npy", parts[-1])
for name in states:
    expected[name] = run(f"monitor logger --state {name}")
    expected[name]["blocks"] = Path(name, "blocks.csv").read_text()
    shutil.rmtree(name)
Path("expected.json").write_text(json.dumps(expected, indent=1) + "\n")
shutil.rmtree("out")
Path("survey.csv").unlink()
