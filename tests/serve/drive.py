"""A Modbus drive from PyPI's pymodbus, behind a line that can spoil its replies.

It prints the terminal to connect to. Each line of input names what becomes of the replies from then
on (good, late, damaged or missing), and is answered with the control and the speed register.
"""

import asyncio
import os
import sys
import tty

from pymodbus.server import ModbusSerialServer
from pymodbus.simulator import DataType, SimData, SimDevice

CONTROL, FEEDBACK = 0x2000, 0x3000
FORWARDS = 1
READ, WRITE = 3, 6


async def main() -> None:
    loop = asyncio.get_running_loop()
    (drive, drive_port), (host, host_port) = os.openpty(), os.openpty()
    for port in (drive_port, host_port):
        tty.setraw(port)
    fate = "good"

    def pass_reply() -> None:
        reply = bytearray(os.read(drive, 256))
        reply[len(reply) // 2] ^= fate == "damaged"
        if fate != "missing":
            loop.call_later(0.3 if fate == "late" else 0, os.write, host, reply)

    loop.add_reader(host, lambda: os.write(drive, os.read(host, 256)))
    loop.add_reader(drive, pass_reply)
    blocks = [SimData(first, count=2, datatype=DataType.REGISTERS) for first in (CONTROL, FEEDBACK)]
    server = ModbusSerialServer(SimDevice(7, blocks), port=os.ttyname(drive_port), baudrate=9600)
    await server.serve_forever(background=True)

    async def turn() -> None:
        """The motor takes half a second to reach 400 Hz."""
        frequency = 0
        while True:
            control, speed = await server.async_getValues(7, READ, CONTROL, 2)
            wanted = speed if control == FORWARDS else 0
            frequency += max(-4000, min(4000, wanted - frequency))
            await server.async_setValues(7, WRITE, FEEDBACK, [frequency])
            await asyncio.sleep(0.05)

    motor = asyncio.create_task(turn())
    print(os.ttyname(host_port), flush=True)
    while line := await asyncio.to_thread(sys.stdin.readline):
        fate = line.strip()
        print(*await server.async_getValues(7, READ, CONTROL, 2), flush=True)
    motor.cancel()


asyncio.run(main())
