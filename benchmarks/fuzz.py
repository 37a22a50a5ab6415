"""Fuzz the project's parsers: only `InputError` may come out, and nothing may hang.

    python benchmarks/fuzz.py --seconds 600            # every target, for 600 CPU seconds each
    python benchmarks/fuzz.py cmt isc --seconds 10     # some of them
    python benchmarks/fuzz.py cmt --replay FILE        # the traceback of a saved input

Inputs are mutated from small valid ones, and one that takes a new step between two lines of the package is
kept for further mutation. A seed fixes the sequence, and the budget only decides where it ends. The first
input of each distinct failure is saved with its traceback, and the exit status is then 1.
"""

import argparse
import random
import re
import resource
import signal
import sys
import time
import traceback
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

from fuzz_targets import TARGETS, Target

import catmodel
from catmodel import notices
from catmodel.errors import InputError

HANG_CPU_SECONDS = 5
MEMORY_BYTES = 8 * 2**30
LONGEST_BYTES = 20_000

_PIECES = [
    *(piece.encode() for piece in "\"',;:|\t\n #%$€-+.()[]{}<>&/\\°²٣"),
    *(b"", b"0", b"-1", b"1", b"60", b"360", b"1e9", b"1e308", b"1e-320", b"nan", b"inf", b"9" * 30),
    *(b"null", b"true", b"[]", b"{}", b'""', b"\xff", b"\0", b"\r", b"1,250", b"2020-02-30", b"Total"),
]


def mutated(data: bytes, donor: bytes, choose: random.Random) -> bytes:
    """One change to a byte, a word, a line, an XML element or a column."""
    unit = choose.choice(
        [rb"(?s).", rb"[\w.-]+", rb"[\w.-]+", rb"[\d.]+", rb".*\n?", rb"<(\w+)[^<>]*(?:/>|>.*?</\1>)"]
    )
    spans = [found.span() for found in re.finditer(unit, data)]
    if not spans:
        return data + choose.choice(_PIECES)
    start, end = choose.choice(spans)
    own, piece = data[start:end], choose.choice(_PIECES)
    other = choose.choice([found[0] for found in re.finditer(unit, donor)] or [piece])
    match choose.randrange(12):
        case 0:
            return data[:end]
        case 1:
            return data.replace(own, choose.choice([piece, other])) if own else data
        case 2:
            column, rows = choose.randrange(12), [line.split(b",") for line in data.split(b"\n")]
            return b"\n".join(b",".join(row[:column] + row[column + 1 :]) for row in rows)
    new = [b"", piece, piece, other, other, own + piece, piece + own, own * choose.choice([2, 2, 3, 300])]
    return data[:start] + choose.choice([*new, choose.randbytes(1)]) + data[end:]


class Hang(BaseException):
    """Not an Exception, so that no reader catches it."""


def _hang(*_: object) -> None:
    raise Hang


def attempt(target: Target, path: Path, steps: set[object] | None) -> BaseException | None:
    """Read a file, add the steps between the package's lines to any ``steps``, and return what was raised."""
    package = str(Path(catmodel.__file__).parent)

    def enter(frame, *_):
        if not frame.f_code.co_filename.startswith(package) or frame.f_code.co_name.startswith("<"):
            return None
        code, last = frame.f_code.co_qualname, 0

        def step(frame, *_):
            nonlocal last
            steps.add((code, last, last := frame.f_lineno))
            return step

        return step

    signal.setitimer(signal.ITIMER_PROF, HANG_CPU_SECONDS)
    sys.settrace(None if steps is None else enter)
    try:
        with notices.collect():
            target.read(path)
    except (Exception, Hang) as error:
        return error
    finally:
        sys.settrace(None)
        signal.setitimer(signal.ITIMER_PROF, 0)
    return None


def _signature(error: BaseException) -> str:
    """The kind of an error, and the package's last line before it."""
    frames = traceback.extract_tb(error.__traceback__)
    last = next((frame for frame in reversed(frames) if _ours(frame)), frames[-1])
    return f"{type(error).__name__}-{Path(last.filename).stem}-{last.lineno}"


def _ours(frame: traceback.FrameSummary) -> bool:
    return frame.filename.startswith(str(Path(catmodel.__file__).parent))


def fuzz(name: str, seconds: float, seed: int, out: Path) -> int:
    """Run one target, and return its number of distinct failures."""
    target, choose = TARGETS[name], random.Random(f"{seed} {name}")
    corpus = [each.encode() if isinstance(each, str) else each for each in target.seeds]
    steps: set[object] = set()
    failures: set[str] = set()
    tried: set[int] = set()
    runs = loaded = 0
    with TemporaryDirectory() as folder:
        path = Path(folder, "input")
        for data in corpus:
            path.write_bytes(target.pack(data))
            with notices.collect():
                target.read(path)  # a seed must load, and its imports are no part of the budget
            attempt(target, path, steps)
        given, deadline = corpus[:], time.process_time() + seconds
        while time.process_time() < deadline:
            data = choose.choice(choose.choice([given, corpus]))
            for _ in range(choose.choice([1, 1, 1, 2, 4])):
                data = mutated(data, choose.choice(corpus), choose)[:LONGEST_BYTES]
            if hash(data) in tried:
                continue
            tried.add(hash(data))
            path.write_bytes(target.pack(data))
            known = len(steps)
            if isinstance(error := attempt(target, path, steps), Hang):  # tracing slows a loop several times
                error = attempt(target, path, None)
            runs, loaded = runs + 1, loaded + (error is None)
            if error is None or isinstance(error, InputError):
                corpus += [data] * (len(steps) > known)
            elif (signature := _signature(error)) not in failures:
                failures.add(signature)
                out.mkdir(parents=True, exist_ok=True)
                (out / f"{name}-{signature}.input").write_bytes(path.read_bytes())
                (out / f"{name}-{signature}.txt").write_text(
                    "".join(traceback.format_exception(error)), errors="replace"
                )
                print(f"  {name}-{signature}: {str(error)[:100]!r}")
    print(
        f"{name:16}{runs:9,} inputs{loaded:9,} loaded{len(steps):7,} steps{len(failures):3} failures",
        flush=True,
    )
    return len(failures)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("targets", nargs="*", help=f"of {', '.join(TARGETS)}; all by default")
    parser.add_argument("--seconds", type=float, default=10, help="CPU seconds for each target")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("fuzz-failures"), help="where failures are saved")
    parser.add_argument("--replay", type=Path, help="read one saved input with the first target")
    given = parser.parse_args()
    if unknown := set(given.targets) - set(TARGETS):
        parser.error(f"unknown targets: {', '.join(sorted(unknown))}")
    if given.replay:
        with TemporaryDirectory() as folder:
            path = Path(folder, "input")
            path.write_bytes(given.replay.read_bytes())
            TARGETS[given.targets[0]].read(path)
        return 0
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGPROF, _hang)
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, resource.getrlimit(resource.RLIMIT_DATA)[1]))
    failures = [fuzz(name, given.seconds, given.seed, given.out) for name in given.targets or TARGETS]
    return int(any(failures))


if __name__ == "__main__":
    sys.exit(main())
