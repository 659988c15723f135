"""Writing files so that a crash, a full disk or Ctrl-C leaves the old file or the new one, never a part."""

import math
import os
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from continuation._errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


def writable_folder(path: PathLike) -> Path:
    """Make the folder if need be, and prove that a file can be written there."""
    folder = Path(path).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"Cannot write in {folder}: a file is in the way. Choose another folder.") from None
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}. Choose another folder.") from None
    return folder


def write_atomically(path: PathLike, content: str | bytes) -> Path:
    """Write the whole file, and make its folder if need be. Text is UTF-8, with its line ends as they are."""
    given = Path(path).expanduser()
    target = Path(os.path.realpath(given))  # write through a link, rather than replace it
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write {given}: it is a folder or a device. Give the name of a file.")
    writable_folder(target.parent)
    draft = target.with_name(f".{os.urandom(8).hex()}.part")
    try:
        with draft.open("xb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {given}: {error.strerror}.") from None
    finally:
        draft.unlink(missing_ok=True)
    return given


def json_values(value: Any, not_finite: Callable[[float], Any] = lambda _: None) -> Any:
    """The same data in the types of strict JSON. A complex number becomes [real, imaginary]."""
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): json_values(item, not_finite) for key, item in value.items()}
    if isinstance(value, complex):
        value = [value.real, value.imag]
    if isinstance(value, list | tuple):
        return [json_values(item, not_finite) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else not_finite(value)
    return value if value is None or isinstance(value, int | str) else str(value)
