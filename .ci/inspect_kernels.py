"""Checks on every loop in the tables of src/dmm/_simd.

calls        tests/kernels calls each one
neon BUILD   each one computes on NEON vectors, in an aarch64 build
"""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
# Arithmetic or a comparison on two 64-bit lanes. Mere moves do not count.
NEON = re.compile(r"\t(?!mov|dup|ld|st|zip|uzp|ins)\w+\tv\d+\.2d")
# A transpose computes nothing, so it must interleave the lanes instead.
TRANSPOSES = {"copy_rows": re.compile(r"\t(?:zip|trn)[12]\tv\d+\.2d")}


def tables() -> dict[str, list[str]]:
    """For each C file, the functions in its table."""
    found = {}
    for path in sorted((ROOT / "src/dmm/_simd").glob("*.c")):
        table = re.search(r"DMM_TABLE\(\w+\) = \{(.*?)\}", path.read_text("utf-8"), re.DOTALL)
        found[path.stem] = re.findall(r"\w+", table[1])
    return found


def uncalled() -> list[str]:
    faults = []
    for name, loops in tables().items():
        path = ROOT / f"tests/kernels/{name}.c"
        called = re.findall(r"loops->(\w+)", path.read_text("utf-8")) if path.exists() else []
        faults += [f"{path} does not call {loop}" for loop in loops if loop not in called]
    return faults


def functions(library: Path) -> dict[str, str]:
    """The assembly of each function."""
    (compiled,) = Path(f"{library}.p").glob("*.o")
    command = ["aarch64-linux-gnu-objdump", "--disassemble", "--no-show-raw-insn", compiled]
    pieces = re.split(r"\n\w+ <(\S+)>:", subprocess.check_output(command, text=True))
    return dict(zip(pieces[1::2], pieces[2::2], strict=True))


def reachable(name: str, code: dict[str, str]) -> set[str]:
    found, waiting = set(), {name}
    while waiting:
        found |= waiting
        called = {c for f in waiting for c in re.findall(r"\tbl?\t\w+ <([\w.]+)>", code[f])}
        waiting = (called & code.keys()) - found
    return found


def without_neon(build: str) -> list[str]:
    faults = []
    for name, loops in tables().items():
        code = functions(Path(build) / f"src/dmm/_simd/lib{name}_portable.a")
        for loop in loops:
            wanted = TRANSPOSES.get(loop, NEON)
            count = sum(len(wanted.findall(code[f])) for f in reachable(loop, code))
            print(f"{name}.c {loop}: {count} NEON instructions")
            if not count:
                faults.append(f"{loop} in {name}.c does not use NEON")
    return faults


if __name__ == "__main__":
    check = {"calls": uncalled, "neon": without_neon}[sys.argv[1]]
    sys.exit("\n".join(check(*sys.argv[2:])) or None)
