import numpy as np
import pytest

from skhydro import (
    OrbitEllipseFitter,
    make_blocks,
    make_orbits,
)

ORBIT = "orbit --fs 640 --rpm 500"


def record(name, n_blocks, major=40, **options):
    ellipses = {1: (major, 20, 30), 2: (6, 3, 100)}
    data = make_orbits(
        n_blocks=n_blocks, fs=640, ellipses=ellipses, random_state=n_blocks, **options
    )
    np.save(name, np.hstack(data.blocks).T)


@pytest.mark.parametrize("keyphasor", [False, True])
def test_a_saved_baseline_tells_a_changed_orbit(shell, keyphasor):
    for name, n_blocks, major in [("base", 60, 40), ("same", 10, 40), ("big", 5, 50)]:
        record(name, n_blocks, major, keyphasor=keyphasor)
    pulse = "--keyphasor 2" * keyphasor
    shell.facts(f"{ORBIT} base.npy --healthy 60 {pulse} --save-model m")
    assert shell.facts("orbit same.npy --model m")["n_changed"] == 0
    facts = shell.facts("orbit big.npy --model m")
    assert facts["n_changed"] == 5
    last = [facts["last_block"][f"1x_{x}"] for x in ("major", "minor", "inclination")]
    assert last == pytest.approx([50, 20, 30], rel=0.02)


def test_a_saved_model_keeps_its_keyphasor_edge(shell):
    record("base", 40, keyphasor=True)
    shell.facts(f"{ORBIT} base.npy --keyphasor 2 --save-model m")
    inverted = np.load("base.npy") * [1, 1, -1]
    np.save("inverted", inverted)
    phases = {
        edge: OrbitEllipseFitter(
            640, 500, keyphasor=2, keyphasor_edge=edge, features=["1x_x_phase"]
        ).fit_transform(make_blocks(inverted, 640, 3.0))[-1, 0]
        for edge in ("rising", "falling")
    }
    assert abs(phases["rising"] - phases["falling"]) > 5
    last = shell.facts("orbit inverted.npy --model m")["last_block"]
    assert last["1x_x_phase"] == pytest.approx(phases["rising"], abs=0.1)


def test_zones_need_a_unit_and_convert_it(shell):
    record("um", 2, major=95)
    np.save("mm", np.load("um.npy") / 1000)
    line = f"{ORBIT} --limits 145-225 --blades 10"
    assert "--unit" in shell.error(f"{line} um.npy")
    for unit in ("um", "mm"):
        assert shell.facts(f"{line} {unit}.npy --unit {unit}")["last_zone"] == "C"


def test_a_short_record_is_described_and_not_judged(drawing_shell):
    record("short", 1)
    facts = drawing_shell.facts("orbit short.npy --fs 640")
    assert "at 500 r/min" in facts["finding"]
    assert "not judged" in facts["details"][0]
    assert "no model to save" in drawing_shell.error(
        f"{ORBIT} short.npy --save-model m"
    )


def test_the_manuals_command_for_orbit(shell):
    data = make_orbits(n_blocks=2, fs=640, ellipses={1: (95, 20, 30)}, random_state=0)
    shell.record(
        "probes/1.tdms", 640, dict(zip("XY", np.hstack(data.blocks), strict=True))
    )
    (line,) = shell.documented("cli.md", "orbit")
    assert shell.summary(line)["last_zone"] == "C"
