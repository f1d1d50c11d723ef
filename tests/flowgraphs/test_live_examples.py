"""The examples that carry other programs' packets, each with the real tool."""

import os
import shutil
import subprocess

import pytest

from tests.flowgraphs.test_examples import example
from tests.support.running import free_udp_port

pytestmark = pytest.mark.usefixtures("folder")


def need(*tools):
    if absent := [tool for tool in tools if not shutil.which(tool)]:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {', '.join(absent)}")


def test_video_from_ffmpeg_to_ffprobe():
    need("ffmpeg", "ffprobe")
    shown = example("video.sh", "1", str(free_udp_port()), str(free_udp_port())).splitlines()
    assert {"codec_name=mpeg2video", "width=320", '"packets_lost": 0'} <= set(shown)
    # ffprobe may join after a key frame, and then cannot decode up to the next.
    assert any(f"nb_read_frames={count}" in shown for count in range(20, 26))


def test_ip_between_two_namespaces():
    if not (os.geteuid() == 0 and os.path.exists("/dev/net/tun")):
        pytest.skip("needs root and /dev/net/tun, to make network namespaces and their interfaces")
    need("ip", "socat", "ping")
    if subprocess.run(["unshare", "--net", "--mount", "true"]).returncode:
        pytest.skip("this system lets not even root make a network namespace")
    shown = example("ip_link.sh", "100000", "1M", "5")
    assert "5 received, 0% packet loss" in shown and "identical" in shown
