"""Machine code, kept on disk between runs.

A file's name is a hash of the very text that it was compiled from, and of the processor and the
compiler. So an edited formula, ours or a user's, is never served stale code. Files appear whole or
not at all, and there is no index, so any number of processes can share a folder. A folder that
cannot be written is still read.
"""

import hashlib
import json
import logging
import os
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
from platformdirs import user_cache_path

logger = logging.getLogger("roughflux.compile")

#: Held while anything is traced or compiled.
lock = threading.RLock()
if hasattr(os, "register_at_fork"):  # a child must not inherit another thread's half-done work
    os.register_at_fork(
        before=lock.acquire,
        after_in_parent=lock.release,
        after_in_child=lock._at_fork_reinit,  # type: ignore[attr-defined]
    )

_loaded: dict[str, tuple[int, llvm.ExecutionEngine]] = {}


def cache_folder() -> Path:
    if own := os.environ.get("ROUGHFLUX_CACHE_DIR"):
        return Path(own)
    numbas = os.environ.get("NUMBA_CACHE_DIR")  # which clusters often set already
    return Path(numbas, "roughflux") if numbas else user_cache_path("roughflux")


def _digest(*patterns: str) -> str:
    files = sorted(file for name in patterns for file in Path(__file__).parents[1].glob(name))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


@cache
def source_digest() -> str:
    """A hash of the package's source."""
    return _digest("**/*.py")


#: Of all that a trace depends on. It is taken now, while the files are those that were imported.
_FORMULAS = _digest("*.py", "compiler/*.py", "kernel/*.py", "physics/**/*.py")


@cache
def processor() -> tuple[str, str]:
    """The name and features to compile for: this machine's, unless Numba is told otherwise."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        features = "" if name else llvm.get_host_cpu_features().flatten()
    return name or llvm.get_host_cpu_name(), features


def target_machine() -> llvm.TargetMachine:
    name, features = processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(name, features, opt=2, codemodel="jitdefault", jit=True)


def function_address(
    name: str, identity: str, write: Callable[[], str], *, announce: bool = True
) -> int:
    """The address of the function `name` in the LLVM text that `write` returns.

    `identity` must change whenever that text does. `write` is called only if nothing is cached.
    """
    with lock:
        key = _key(name, identity)
        if key not in _loaded:
            path = cache_folder() / f"{key}.bin"
            code = _read(path)
            if code is None:
                if announce:
                    logger.info("Compiling a stage; the result is cached.")
                code = target_machine().emit_object(llvm.parse_assembly(write()))
                _write(path, code)
            engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
            engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            engine.finalize_object()
            _loaded[key] = engine.get_function_address(name), engine
        return _loaded[key][0]


def noted(identity: str | None, find: Callable[[], Any]) -> Any:
    """What `find` returns, which must fit in JSON; or what it once did for this identity.

    The note holds for as long as the formulas' source is as it was. With no identity there is none.
    """
    if identity is None:
        return find()
    path = cache_folder() / f"{_key('note', _FORMULAS + identity)}.bin"
    if (text := _read(path)) is None:
        _write(path, text := json.dumps(find()).encode())
    return json.loads(text)


def _key(name: str, identity: str) -> str:
    parts = (identity, *processor(), llvm.get_process_triple(), llvmlite.__version__)
    return f"{name}-{hashlib.sha256(repr(parts).encode()).hexdigest()[:32]}"


def _read(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, code = stored[:32], stored[32:]
    return code if hashlib.sha256(code).digest() == checksum else None


def _write(path: Path, code: bytes) -> None:
    with suppress(OSError):  # without a cache we are only slower to start
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            whole = Path(folder, path.name)
            whole.write_bytes(hashlib.sha256(code).digest() + code)
            whole.replace(path)
