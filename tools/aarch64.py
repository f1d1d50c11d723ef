"""Checks this tree on 64-bit ARM, under qemu: the golden vectors, the same output as here, and vector code.

It needs Debian or Ubuntu with qemu-user-static, but not root. Python and the libraries for ARM are downloaded into
a folder, once. The run takes about five minutes, nearly all of it compiling. It says nothing about speed.
"""

import argparse
import os
import shutil
import subprocess
import sys
from importlib.metadata import requires, version
from pathlib import Path

TREE = Path(__file__).resolve().parent.parent
QEMU = "qemu-aarch64-static"
CPU = "cortex-a72"  # a Raspberry Pi 4's
FINGERPRINT = ["-m", "tests.support.fingerprint"]
# These start no process: one for ARM would run only where the system hands it to qemu.
TESTS = ["tests/link/test_format.py", "tests/kernels/simd/test_vector_math.py", "tests/kernels/coding"]
MODEM = "--symbol-rate 1M --sample-rate 2.5M"


def unpack_python(folder: Path) -> None:
    """The system's own packages for arm64, by an apt whose state is all in the folder."""
    apt = folder / "apt"
    (apt / "lists" / "partial").mkdir(parents=True, exist_ok=True)
    (apt / "status").touch()
    settings = {"APT::Architecture": "arm64", "APT::Architectures::": "arm64", "Debug::NoLocking": 1}
    settings |= {
        "Dir::State": apt,
        "Dir::State::status": apt / "status",
        "Dir::Cache": apt,
        "Dir::Cache::archives": apt,
    }
    command = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in settings.items())]
    subprocess.run([*command, "update"], check=False)  # some of the system's sources may have nothing for ARM
    subprocess.run([*command, "install", "-d", "--no-install-recommends", "python3", "libstdc++6"], check=True)
    for package in apt.glob("*.deb"):
        subprocess.run(["dpkg-deb", "-x", package, folder / "root"], check=True)


def install_libraries(folder: Path) -> None:
    """With the numba that runs here, so that only the processor differs."""
    python = (folder / "root/usr/bin/python3").resolve().name.removeprefix("python")
    needed = [line for line in requires("bmst-stream") or [] if "extra" not in line]
    platforms = [f"--platform=manylinux_2_{glibc}_aarch64" for glibc in range(17, 29)]
    command = [sys.executable, "-m", "pip", "install", "-q", "--only-binary=:all:", f"--python-version={python}"]
    command += [*platforms, "--platform=manylinux2014_aarch64", f"--target={folder / 'libraries'}"]
    subprocess.run([*command, *needed, f"numba=={version('numba')}", "pytest"], check=True)


def on_arm(folder: Path, *arguments: str | Path) -> str:
    """What Python prints for these arguments. The check ends if it fails."""
    environment = {
        "PYTHONPATH": os.pathsep.join(map(str, (TREE, folder / "libraries"))),
        "PYTHONPYCACHEPREFIX": str(folder / "bytecode"),
        "NUMBA_CACHE_DIR": str(folder / "cache"),
        "NUMBA_CPU_NAME": CPU,
        "NUMBA_CPU_FEATURES": "",  # LLVM would read those of the real processor
        "PATH": os.environ["PATH"],
    }
    command = [QEMU, "-cpu", CPU, "-L", folder / "root", folder / "root/usr/bin/python3", "-s", *arguments]
    done = subprocess.run(command, cwd=TREE, env=environment, stdout=subprocess.PIPE, text=True, check=False)
    print(done.stdout, flush=True)
    if done.returncode:
        sys.exit(f"failed on ARM: {' '.join(map(str, arguments))}")
    return done.stdout


def here(*arguments: str | Path) -> str:
    return subprocess.run([sys.executable, *arguments], cwd=TREE, stdout=subprocess.PIPE, text=True, check=True).stdout


def check_recording(folder: Path) -> None:
    """A noisy recording of the modem, made here, must give its bytes back on ARM."""
    sent, clean, noisy, copy = (folder / name for name in ("sent", "clean", "noisy", "copy"))
    sent.write_bytes(os.urandom(50_000))
    here("-m", "bmst_stream", "tx", "-q", *MODEM.split(), "-i", sent, "-o", clean)
    here("-m", "bmst_stream", "channel", "-q", "--ebn0", "3", "-i", clean, "-o", noisy)
    on_arm(folder, "-m", "bmst_stream", "rx", "-i", noisy, "-o", copy)
    if copy.read_bytes() != sent.read_bytes():
        sys.exit("the recording was decoded wrongly on ARM")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=TREE / "build" / "aarch64", help="default: %(default)s")
    folder = parser.parse_args().folder.resolve()
    if missing := [program for program in (QEMU, "apt-get", "dpkg-deb") if not shutil.which(program)]:
        sys.exit(f"this needs {' and '.join(missing)}")
    if not (folder / "libraries").exists():
        unpack_python(folder)
        install_libraries(folder)
    on_arm(folder, "tools/speed/vector_loops.py", "--save", folder)
    if on_arm(folder, *FINGERPRINT) != (expected := here(*FINGERPRINT)):
        sys.exit(f"the output differs from this processor's:\n{expected}")
    on_arm(folder, "-m", "pytest", "-q", *TESTS)
    check_recording(folder)
    print("All is well on aarch64.")


if __name__ == "__main__":
    main()
