"""Drives the exported core over SPI, as docs/protocol.md describes it, and counts its steps.

    pip install cocotb && sudo apt install iverilog
    stepgate gateware export --machine router -o build
    python examples/cocotb/test_core.py build/stepgate_core.v
"""

import struct
import sys
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import RisingEdge, Timer
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

FULL_SPEED = 4096
FRACTION_BITS = 58
INPUTS = ["clock_lost", "estop", "probe", "x_home", "y_home", "z_home"]


def crc32_mpeg2(data):
    crc = 0xFFFFFFFF
    for byte in data:
        crc ^= byte << 24
        for _ in range(8):
            crc = (crc << 1 ^ (0x04C11DB7 if crc >> 31 else 0)) & 0xFFFFFFFF
    return crc


def steady_x(ticks, steps):
    """A segment in which X moves evenly: its header, then jerk, acceleration and velocity."""
    channel_x, ends_at_rest = 1 << 16, 1 << 47
    velocity = (steps << FRACTION_BITS) // ticks
    return struct.pack(">Qqqq", ticks | channel_x | ends_at_rest, 0, 0, velocity)


def frame(sequence, payload, horizon):
    """A frame of version 1, which runs the table at full speed up to the tick `horizon`."""
    words = len(payload) // 8
    header = struct.pack(">HHHHIHHHHH", 0xA501, sequence, words, 0, horizon, FULL_SPEED, 0, 0, 0, 0)
    return header + payload + struct.pack(">I", crc32_mpeg2(header + payload))


async def transfer(core, data):
    """One transfer in mode 0 at 12.5 MHz. Returns the 16-bit words that came back."""
    answer = 0
    core.spi_cs_n.value = 0
    for bit in "".join(f"{byte:08b}" for byte in data):
        core.spi_mosi.value = int(bit)
        await Timer(40, "ns")
        answer = answer << 1 | int(core.spi_miso.value)
        core.spi_sck.value = 1
        await Timer(40, "ns")
        core.spi_sck.value = 0
    await Timer(40, "ns")
    core.spi_cs_n.value = 1
    await Timer(2, "us")
    return struct.unpack(f">{len(data) // 2}H", answer.to_bytes(len(data), "big"))


@cocotb.test()
async def a_segment_becomes_steps(core):
    for name in INPUTS + ["clock", "spi_sck", "spi_mosi"]:
        getattr(core, name).value = 0
    core.spi_cs_n.value = 1
    await Timer(10, "ns")
    Clock(core.clock, 20834, "ps").start(start_high=False)
    await Timer(2, "us")
    directions = []

    async def watch():
        while True:
            await RisingEdge(core.x_step)
            directions.append(int(core.x_dir.value))

    cocotb.start_soon(watch())
    await transfer(core, frame(0, steady_x(ticks=64, steps=5), horizon=64))
    await Timer(100, "us")

    status = await transfer(core, bytes(40))
    assert status[1] == 0xB38D
    assert status[7] == 1, "the frame was not taken"
    assert directions == [1] * 5
    assert status[14:16] == (0, 5), "the core counts other steps than its pin shows"


if __name__ == "__main__":
    verilog = Path(sys.argv[1]).resolve()
    where = {"hdl_toplevel": "stepgate_core", "build_dir": verilog.parent / "cocotb"}
    runner = get_runner("icarus")
    runner.build(sources=[verilog], timescale=("1ns", "1ps"), always=True, **where)
    tests, failed = get_results(runner.test(test_module=Path(__file__).stem, **where))
    sys.exit(failed > 0 or tests == 0)
