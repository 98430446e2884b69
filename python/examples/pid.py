"""A heater under a PI controller, with dead time, a valve's limits and an attack on its sensor.

python python/examples/pid.py [FOLDER]
"""

import sys
from pathlib import Path

import control as ct

import encctrl


def main(folder: Path) -> None:
    heater = ct.tf([0.9], [175, 1], inputs="power", outputs="temperature")
    loop = encctrl.Loop(
        encctrl.Plant(heater, delay=15.4, y0=350, u0=50),
        encctrl.PID(Kp=5.98, Ti=175, Tt=20),
        dt=1,
        name="heater",
        actuator=(0, 100),
        resolution=0.01,
        noise=encctrl.Noise(sensor=0.02),
        detector=encctrl.Detection(false_alarm_rate=1e-6),
    )
    run = loop.simulate(
        reference=encctrl.Step(10, start=20), attack=encctrl.Bias(0.5, start=720), steps=900
    )
    print(run)
    print("The report is", run.save(folder))
    run.plot().savefig(folder / "pid.png")

    assert abs(run["temperature"][700] - 360) < 0.2, "the heater should have settled"
    assert run.detection_delay is not None and not run.alarm[:720].any()


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "out"))
