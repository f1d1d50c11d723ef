import subprocess
import sys
from pathlib import Path

from tests.support.running import free_address, random_bytes

# What Python lacks on Windows. The kernels' cache is not the subject here, so it is loaded first.
WITHOUT_POSIX = """
import os, select, socket, sys, threading
import zmq
import bmst_stream.stages.rx, bmst_stream.stages.tx.bursts
from bmst_stream.cli.main import run
from bmst_stream.transport import backlog, files

del backlog.fcntl, backlog.termios, os.writev, os.pwrite, select.poll, socket.AF_UNIX
files.CAN_WAIT = False
sender = threading.Thread(target=run, args=[["tx", "-i", "file", "-o", sys.argv[1]]])
sender.start()
status = run(["rx", "-i", sys.argv[1]])
sender.join()
sys.exit(status or run(["ber", "-i", "ipc://a"]))
"""


def test_files_pipes_and_tcp_need_no_posix(folder):
    Path("file").write_bytes(data := random_bytes(300_000))
    done = subprocess.run([sys.executable, "-c", WITHOUT_POSIX, free_address()], capture_output=True, timeout=120)
    assert done.stdout == data
    assert done.returncode == 2 and b"ipc:// needs a POSIX system" in done.stderr
