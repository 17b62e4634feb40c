"""Compile kernels now, so that nobody in a classroom or on a cluster has to wait for them."""

import argparse
import os
import stat
import sys
import threading
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from itertools import product
from pathlib import Path

from kuracore.api.precompiling.compiler_process import CompilerProcess
from kuracore.api.precompiling.kernels import Kernel, MethodKernel
from kuracore.api.precompiling.likely_kernels import (
    COMMON_TO_ALL,
    neighbours,
    of_presets,
    to_use_in_full,
    without_repeats,
)
from kuracore.cli.options import add_allow_files, tell
from kuracore.errors import InputError, suggest
from kuracore.experiment.presets import preset, presets
from kuracore.files.opening import load
from kuracore.integrators.registry import METHODS
from kuracore.locations import can_write_to, clear_old_kernels
from kuracore.model.planes import MAX_DIMENSION
from kuracore.simulation.threads import checked_threads

_MOST_WORKERS_UNASKED = 8  # each takes half a gigabyte, and a cluster's login node is shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sources",
        nargs="*",
        metavar="FILE|PRESET",
        help="compile what these need to be run, swept and studied; with no choice, all presets",
    )
    add_allow_files(parser)
    parser.add_argument("--dimensions", metavar="2,3,8-10", help="default: those of the presets")
    parser.add_argument("--methods", metavar="A,B", help=f"default: {','.join(METHODS)}")
    parser.add_argument(
        "--networks", action="store_true", help="compile these methods for networks too"
    )
    parser.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help=f"processes; default: one for each core, up to {_MOST_WORKERS_UNASKED}",
    )
    parser.add_argument(
        "--list", action="store_true", help="only list the kernels that are missing"
    )


def execute(options: argparse.Namespace) -> int:
    workers = checked_threads(options.workers, "--workers")
    if options.workers is None:
        workers = min(workers, _MOST_WORKERS_UNASKED)
    wanted = _chosen_kernels(options)
    # Numba is slow to import.
    from kuracore.integrators.simd.kernel_cache import EDITION, FOLDER, SHARED_FOLDER

    if FOLDER is None:
        raise InputError("NUMBA_CACHE_DIR", "has to name a folder, since you have no home folder")
    missing = [kernel for kernel in wanted if not kernel.is_cached()]
    if options.list:
        for kernel in missing:
            print(kernel.label)
        tell(f"{len(missing)} of {len(wanted)} kernels are missing from {SHARED_FOLDER or FOLDER}")
        return 0
    if missing and (SHARED_FOLDER or not can_write_to(FOLDER)):
        reason = "cannot be written to; set NUMBA_CACHE_DIR to a folder that can"
        raise InputError(str(SHARED_FOLDER or FOLDER), reason)
    failures = 0
    with closing(_compiled(missing, workers)) as results:
        for count, (kernel, failure) in enumerate(results, 1):
            print(f"{count}/{len(missing)}  {kernel.label}", file=sys.stderr, flush=True)
            if failure or not kernel.is_cached():
                failures += 1
                tell(f"{kernel.label} failed: {failure or 'it was not saved; is the disk full?'}")
    clear_old_kernels(FOLDER, EDITION)
    print(f"{len(wanted) - failures} of {len(wanted)} kernels are in {SHARED_FOLDER or FOLDER}")
    print(_how_to_share(SHARED_FOLDER or FOLDER))
    return int(failures > 0)


def _chosen_kernels(options: argparse.Namespace) -> list[Kernel]:
    by_name = options.dimensions is not None or options.methods is not None or options.networks
    experiments = [load(each, allow_files=options.allow_files) for each in options.sources]
    kernels = to_use_in_full(experiments) if experiments else []
    if not by_name:
        return kernels or without_repeats(*of_presets(), neighbours(preset(presets()[0])))
    if options.dimensions is None:
        of_methods = (each for each in of_presets()[1] if isinstance(each, MethodKernel))
        dimensions = sorted({kernel.dimension for kernel in of_methods})
    else:
        dimensions = [D for part in options.dimensions.split(",") for D in _dimensions(part)]
    methods = METHODS if options.methods is None else map(_method, options.methods.split(","))
    fields = (False, True) if options.networks else (False,)
    for D, method, on_network in product(dimensions, methods, fields):
        kernels.append(MethodKernel(method, D, on_network))
        if D > 3:
            kernels.append(MethodKernel(method, D, on_network, has_frequencies=False))
    return without_repeats(kernels, COMMON_TO_ALL)


def _dimensions(text: str) -> range:
    first, dash, last = text.partition("-")
    try:
        low, high = int(first), int(last if dash else first)
    except ValueError:
        raise InputError("--dimensions", f"'{text}' is not a number or a range like 2-8") from None
    if not 2 <= low <= high <= MAX_DIMENSION:
        raise InputError("--dimensions", f"'{text}' does not lie from 2 up to {MAX_DIMENSION}")
    return range(low, high + 1)


def _method(text: str) -> str:
    name = text.strip().lower()
    if name not in METHODS:
        raise InputError("--methods", f"there is no method '{name}'; {suggest(name, METHODS)}")
    return name


def _compiled(kernels: list[Kernel], workers: int) -> Generator[tuple[Kernel, str], None, None]:
    """Yield each kernel as it is done, with why it failed or ""."""
    processes: list[CompilerProcess] = []
    own = threading.local()

    def compile_one(kernel: Kernel) -> tuple[Kernel, str]:
        try:
            if getattr(own, "process", None) is None:
                own.process = CompilerProcess()
                processes.append(own.process)
            return kernel, own.process.compile(kernel)
        except OSError as error:
            own.process = None
            return kernel, str(error)

    pool = ThreadPoolExecutor(workers)
    try:
        for future in as_completed([pool.submit(compile_one, kernel) for kernel in kernels]):
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for process in processes:
            process.kill()
        pool.shutdown()
        for process in processes:
            process.close()


def _how_to_share(folder: Path) -> str:
    from llvmlite.binding import get_host_cpu_name
    from numba.core import config

    lines = [
        f"They hold for this kind of processor ({config.CPU_NAME or get_host_cpu_name()}), and for "
        "these versions of Kurascope, Python, Numba and NumPy.",
        "For another kind of processor, run this again there. One folder can hold them all.",
    ]
    if config.CACHE_DIR:
        root = folder.parents[1]
        lines.append(f"Others use them by setting NUMBA_CACHE_DIR to {root}")
        lines.append("Let them read that folder, but not write to it: kernels are programs.")
        paths = (*folder.parents, folder, *folder.glob("*.nbc"))
        if os.name == "posix" and (closed := next(filter(_is_closed_to_others, paths), None)):
            lines.append(f"At present, {closed} is closed to users outside its group.")
    else:
        lines.append(
            "To share them, set NUMBA_CACHE_DIR to a folder that all can read, run this again, and "
            "have everybody set that variable."
        )
    return "\n".join(lines)


def _is_closed_to_others(path: Path) -> bool:
    return not path.stat().st_mode & (stat.S_IXOTH if path.is_dir() else stat.S_IROTH)
