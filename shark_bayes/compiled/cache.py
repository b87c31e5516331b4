"""Where machine code is kept, and what happens when it cannot be read or written."""

import functools
import hashlib
import logging
import os
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, UserProvidedCacheLocator
from platformdirs import user_cache_dir

log = logging.getLogger(__name__)
_PACKAGE = Path(__file__).parents[1]


@functools.cache
def source_digest(*parts: str) -> str:
    """Numba notices an edit to a function's own file but not to its callees', so caches are named by this."""
    digest = hashlib.sha256()
    for part in parts:
        for path in [_PACKAGE / part] if part.endswith(".py") else sorted((_PACKAGE / part).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def cache_root() -> Path:
    return Path(os.environ.get("SHARK_BAYES_CACHE") or user_cache_dir("shark-bayes", appauthor=False))


@functools.cache
def warn_unkept(reason: str | None) -> None:
    log.warning(
        "Compiled code cannot be kept in %s (%s), so whatever is not there already will be compiled "
        "again next time. Set SHARK_BAYES_CACHE to a folder that can be written.",
        cache_root(),
        reason,
    )


def write_sealed(file: Path, text: str) -> None:
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(hashlib.sha256(text.encode()).hexdigest() + text)
    except OSError as error:
        warn_unkept(error.strerror)


def read_sealed(file: Path) -> str | None:
    """What :func:`write_sealed` kept there, if it is whole."""
    try:
        seal = (whole := file.read_text())[:64]
        text = whole[64:]
    except (OSError, ValueError):
        return None
    return text if seal == hashlib.sha256(text.encode()).hexdigest() else None


class _OurFolder(UserProvidedCacheLocator):
    """Numba's own locator passes over a read-only folder, even a filled one, and writes in the package.

    It also knows a source file by its path and date, so that every new installation would compile again.
    """

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return Path(py_file).parent.name

    def get_source_stamp(self) -> str:
        return hashlib.sha256(Path(self._py_file).read_bytes()).hexdigest()

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> "_OurFolder":
        return cls(py_func, py_file)


class _ForgivingCache(FunctionCache):
    """Compiles again if the machine code is damaged, and goes on if the folder is full or read-only.

    Numba's public `cache=True` crashes in the first case and raises an error in the second.
    """

    def _seal(self) -> tuple[Path, str]:
        # Zeroed bytes inside machine code would unpickle well and then crash the process.
        folder = Path(self.cache_path)
        stem = self._impl.filename_base
        parts = sorted(
            hashlib.sha256(file.read_bytes()).hexdigest() for file in folder.glob(f"{stem}.*nb[ci]")
        )
        return folder / f"{stem}.sha256", "\n".join(parts)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            seal, digest = self._seal()
            if not digest or seal.read_text() == digest:
                return super().load_overload(sig, target_context)
        except Exception:  # unpickling damaged bytes can raise anything
            log.debug("Unreadable compiled code in %s", self.cache_path, exc_info=True)
        try:
            for file in Path(self.cache_path).glob(f"{self._impl.filename_base}.*nb[ci]"):
                file.unlink(missing_ok=True)
        except OSError as error:
            warn_unkept(error.strerror)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
            seal, digest = self._seal()
            seal.write_text(digest)
        except (OSError, EOFError) as error:
            warn_unkept(getattr(error, "strerror", "it is damaged"))


def keep(dispatcher: Any, folder: Path) -> Any:
    """Keep a compiled function's machine code in ``folder``."""
    # Numba reads these documented settings when a cache is made. Other libraries' caches are left alone.
    settings = {"CACHE_DIR": str(folder), "CACHE_LOCATOR_CLASSES": f"{__name__}._OurFolder"}
    before = {name: getattr(numba.config, name) for name in settings}
    vars(numba.config).update(settings)
    try:
        dispatcher._cache = _ForgivingCache(dispatcher.py_func)
    finally:
        vars(numba.config).update(before)
    return dispatcher
