"""Drives PyPI's grbl-streamer: python3 streamer.py TERMINAL JOB"""

import os
import sys
import time

from grbl_streamer import GrblStreamer

terminal, job = sys.argv[1:]
faults = []


def hear(event, *data):
    if event in ("on_error", "on_alarm"):
        faults.append(data)


def until(what, done):
    started = time.monotonic()
    while not done():
        if faults or time.monotonic() - started > 240:
            print(f"waited in vain for {what}: {faults}", file=sys.stderr, flush=True)
            # The sender's threads would keep an ordinary exit waiting.
            os._exit(1)
        time.sleep(0.02)
    print(what, flush=True)


def is_at(x, y):
    return grbl.cmode == "Idle" and grbl.cmpos[:2] == (x, y)


grbl = GrblStreamer(hear)
grbl.cnect(terminal, 115200)
until("connected", lambda: grbl.connected)
grbl.poll_start()
until("idle", lambda: is_at(0, 0))
grbl.homing()
until("homed", lambda: is_at(-798, -798))
grbl.send_immediately("$J=G91 X10 Y5 F3000")
until("jogged", lambda: is_at(-788, -793))
grbl.send_immediately("G90 G0 X0 Y0 Z0")
until("at zero", lambda: is_at(0, 0))

grbl.load_file(job)
grbl.job_run()
until("running", lambda: grbl.cmode == "Run" and grbl.current_line_number > grbl.buffer_size / 10)
grbl.hold()
until("held", lambda: grbl.cmode == "Hold:0")
grbl.resume()
until(f"sent {grbl.buffer_size} lines", lambda: grbl.job_finished and not faults)
grbl.disconnect()
