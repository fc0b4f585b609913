"""The commands that both builds are given, and what each leaves behind."""

import functools
import random
import shutil
import time
from pathlib import Path
from typing import NamedTuple

from builds import PATIENCE_S, interrupt, new_folder, run, started
from served import run_nodes, serving

MODEL = "--set backend=model"
TANH = "--set coupling.function=tanh"
SWEEP = "sweep scalar.yaml --vary channel.snr_db=10,20 --threads 1"

# Each of these writes the folder of its name.
RUNS = {
    "scalar": "run scalar.yaml --record --seed 2 --threads 2",
    "vector": "run vector.yaml --record",
    "tanh": f"run scalar.yaml {TANH} --record",
    "pulse": "run scalar.yaml --set radio.waveform=pulse "
             "--set radio.duplex=half --record",
    "ideal": "run scalar.yaml --set channel.profile=ideal --record",
    # A waveform without slots has a recording format of its own.
    "carrier": "run scalar.yaml --set channel.profile=ideal "
               "--set radio.waveform=carrier --set coupling.start=random "
               "--record",
    "events": "run events.yaml",
    "max": "run scalar.yaml --set sensors.statistic=max",
    "room": "run scalar.yaml --set network.positions=positions.csv "
            "--set network.range=3",
    "model": f"run scalar.yaml {MODEL} --set network.edges=links.csv "
             "--set coupling.table=table.csv --set coupling.function=table",
    "model-vector": f"run vector.yaml {MODEL} "
                    "--set sensors.covariance=covariance.csv",
    "model-events": f"run events.yaml {MODEL}",
    "histogram": f"run scalar.yaml {MODEL} --set sensors.statistic=histogram",
    "clusters": f"run drawn.yaml {MODEL} --set network.topology=grid "
                "--set coupling.gain=0.3",
}
CALIBRATIONS = {
    "survey": "calibrate scalar.yaml",
    "survey-vector": f"calibrate vector.yaml {TANH}",
}
# These calibrate virtual Plutos, and then the nodes run from their folders.
PLANS = {
    "plan": "calibrate scalar.yaml --quick --set duration=7",
    "plan-vector": "calibrate vector.yaml --quick --set duration=7",
}
FOLDERS = {
    **RUNS,
    **CALIBRATIONS,
    "not-locked": f"run scalar.yaml {MODEL} --set duration=0.01",
    "noise": "noise scalar.yaml --set duration=4",
    "series": "noise --series series.csv --column value --kind frequency "
              "--rate 10 --taus 0.1,0.2,0.4",
    "noisy-model": f"run scalar.yaml {MODEL} "
                   "--set coupling.noise_from=noise/noise.json",
    "sweep": f"sweep drawn.yaml {MODEL} --set 'sensors.truth=[1, 2]' "
             "--vary network.nodes=4,8 --trials 3",
    "replayed": "replay scalar",
    "replayed-vector": "replay vector",
}
OTHERS = {
    "init": "init init",
    "init-again": "init init",
    "init-forced": "init init --force",
    "default-folder": f"run init/scenario.yaml {MODEL} --no-report",
    "folder-taken": FOLDERS["model"] + " --out model",
    "folder-forced": FOLDERS["model"] + " --out model --force",
    "check": "check scalar.yaml",
    "check-vector": f"check vector.yaml {TANH}",
    "check-clusters": FOLDERS["clusters"].replace("run", "check", 1),
    "bad-key": "check scalar.yaml --set no.such=1",
    "no-recording": "replay model",
    "report": "report scalar",
    "no-results": "report absent",
}
STATUSES = {"not-locked": 3, "init-again": 2, "folder-taken": 2, "bad-key": 2,
            "no-recording": 2, "no-results": 2, "unfinished": 130,
            "serve": 130}


class Work(NamedTuple):
    folder: Path
    outcomes: dict


def folder_with_inputs():
    folder = new_folder()
    shutil.copytree(Path(__file__).parent / "inputs", folder,
                    dirs_exist_ok=True)
    draws = random.Random(1)
    (folder / "series.csv").write_text(
        "value\n" + "".join(f"{draws.random()}\n" for _ in range(400)))
    return folder


def interrupted_sweep(build, folder):
    """Stops a long sweep once its journal has three trials."""
    journal = folder / "unfinished" / "sweep.journal"
    deadline = time.monotonic() + PATIENCE_S
    with started(build, f"{SWEEP} --trials 10000 --out unfinished --json",
                 folder) as sweep:
        while sweep.poll() is None and time.monotonic() < deadline:
            if journal.exists() and journal.read_text().count("\n") > 3:
                break
            time.sleep(0.02)
        return interrupt(sweep)


def on_plutos(build, folder):
    with serving(build, folder) as bench:
        plutos = f"--set backend=pluto {bench.flag} --set radio.block=4096"
        outcomes = {
            "doctor": run(build, f"doctor {' '.join(bench.uris[:2])} --json",
                          folder),
            "pluto": run(build, f"run scalar.yaml {plutos} --out pluto --json",
                         folder),
        }
        for name, command in PLANS.items():
            outcomes[name] = run(
                build, f"{command} {plutos} --out {name} --json", folder)
            if outcomes[name].status == 0:
                outcomes.update(run_nodes(build, name, bench, folder))
    return {**outcomes, "serve": bench.outcome}


@functools.lru_cache(maxsize=None)
def work_of(build):
    """Gives a build every command, once. Tests leave its folder as it is."""
    folder = folder_with_inputs()
    outcomes = {name: run(build, f"{command} --out {name} --json", folder)
                for name, command in FOLDERS.items()}
    for name, command in OTHERS.items():
        outcomes[name] = run(build, command + " --json", folder)
    outcomes["unfinished"] = interrupted_sweep(build, folder)
    outcomes.update(on_plutos(build, folder))
    return Work(folder, outcomes)
