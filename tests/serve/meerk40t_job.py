"""Drives PyPI's MeerK40t without its window: python3 meerk40t_job.py TERMINAL

It connects, traces the box around a drawing in the dark, and cuts the drawing with a hold.
"""

import math
import os
import sys
import time
from typing import Callable

from meerk40t.core import core
from meerk40t.device import basedevice
from meerk40t.extra import coolant
from meerk40t.grbl import plugin as grbl
from meerk40t.kernel import Kernel

terminal = sys.argv[1]
heard: list[str] = []


def until(what: str, done: Callable[[], bool]) -> None:
    started = time.monotonic()
    while not done():
        faults = [line for line in heard if line.startswith(("error", "ALARM"))]
        if faults or time.monotonic() - started > 120:
            print(f"waited in vain for {what}: {faults or heard[-9:]}", file=sys.stderr, flush=True)
            os._exit(1)
        time.sleep(0.02)
    print(what, flush=True)


def is_in(state: str) -> bool:
    count = len(heard)
    kernel.console("gcode_realtime ?\n")
    time.sleep(0.03)
    return any(line.startswith(f"<{state}") for line in heard[count:])


def places(lit: bool) -> list[tuple[float, float]]:
    """Where the statuses so far have shown the head running, with the beam on or off."""
    running = [line for line in heard if line.startswith("<Run") and ("|A:" in line) == lit]
    words = [line.split("MPos:")[1].split(",") for line in running]
    return [(float(x), float(y)) for x, y, *_ in words]


def is_on_drawing(x: float, y: float) -> bool:
    """MeerK40t counts Y down from the top of its bed."""
    across, up = abs(x - 30), abs(100 - y - 20)
    return min(abs(max(across - 20, up - 10)), abs(math.hypot(across, up) - 5)) < 0.1


def is_done() -> bool:
    controller = kernel.device.controller
    return kernel.device.spooler.is_idle and len(controller) == 0 and is_in("Idle")


def console(*lines: str) -> None:
    for line in lines:
        kernel.console(f"{line}\n")


kernel = Kernel("MeerK40t", "0", "stepgate-test", ansi=False, ignore_settings=True)
for module in (core, basedevice, coolant, grbl):
    kernel.add_plugin(module.plugin)
kernel(partial=True)
console("service device start -i grbl")
device = kernel.device
device.interface, device.serial_port = "serial", terminal
device.bedwidth = device.bedheight = "100mm"
device.realize()
device.controller.update_connection()
device.controller.add_watcher(lambda data, type=None: type == "recv" and heard.append(data))
device.controller.open()
device.controller.start()
until("connected", lambda: any(line.startswith("$130=") for line in heard))

console("rect 10mm 10mm 40mm 20mm stroke red", "circle 30mm 20mm 5mm stroke red")
console("element* select", "trace quick")
until("framing", lambda: is_in("Run"))
until("framed", is_done)
until("dark so far", lambda: places(False) and not places(True))

console("operation* delete", "element* cut -s 20 -p 500")
console("plan copy preprocess validate blob spool")
until("cutting", lambda: is_in("Run") and "A:" in heard[-1])
console("pause")
until("held", lambda: is_in("Hold:0"))
console("resume")
until("cut", is_done)
until("on the drawing", lambda: all(is_on_drawing(x, y) for x, y in places(True)))
os._exit(0)
