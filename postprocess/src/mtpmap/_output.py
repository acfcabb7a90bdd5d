"""Writing a file so that a failure leaves the old one as it was."""

import os
from pathlib import Path

from ._errors import InputError


def write_whole(path: str | os.PathLike[str], content: bytes) -> None:
    """Replace the file at `path` by `content`, all at once."""
    if os.path.isdir(path):
        raise InputError(f"{path}: is a folder; give the name of a file")
    if os.path.exists(path) and not os.path.isfile(path):
        Path(path).write_bytes(content)  # a pipe or a device, which a rename would destroy
        return
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise InputError(f"{path}: the folder {target.parent} does not exist; create it first")
    draft = target.with_name(f".mtpmap-{os.getpid()}.part")
    try:
        draft.write_bytes(content)
        draft.replace(target)
    except OSError as error:
        raise OSError(f"{path}: cannot write: {error.strerror}") from error
    finally:
        draft.unlink(missing_ok=True)


def refuse_overwriting(inputs: list[Path], outputs: list[Path]) -> None:
    """Raise InputError if an output would replace an input or another output."""
    for at, output in enumerate(outputs):
        for other in (*inputs, *outputs[:at]):
            both = output.is_file() and other.is_file()
            if output.samefile(other) if both else output.resolve() == other.resolve():
                raise InputError(f"{output}: would replace {other}; choose another name")
