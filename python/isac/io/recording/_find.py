"""From a recording's name to its files and their layout. The content decides, and not the name."""

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from .._bytes import Blob, file_blob
from .._variables import variables
from . import _arrays, _headers, _raw, _sigmf
from ._layout import CHANNEL_OPTION, Channel, Layout, channel_text
from ._names import bare, existing, is_raw_name, sigmf_pair


def find(
    path: Path, sample_format: str | None, channel: Channel
) -> tuple[Layout, tuple[Path, ...]]:
    """The layout, and the files with the samples' first."""
    pair = [existing(file) for file in sigmf_pair(path)] if path.name and str(path) != "-" else []
    is_own_file = path.is_file() and (
        is_raw_name(path) or (bare(path).suffix == ".sigmf" and not all(pair))
    )
    if any(pair) and not is_own_file:
        if pair[1] is None:
            raise ValueError(
                f"{sigmf_pair(path)[1]} is missing; a SigMF recording needs both of its files"
            )
        return _pair(pair[1], pair[0], sample_format, channel)
    if str(path) != "-" and not path.exists():
        raise ValueError(f"the recording {path} does not exist")
    if path.is_file() and (meta := _describing(path)):
        return _pair(meta, path, sample_format, channel)
    if path.suffix == ".hdr" and path.with_suffix("").is_file():
        path = path.with_suffix("")
    blob, headers = file_blob(path), Path(f"{path}.hdr")
    with _about(blob.name):
        if headers.is_file() and _headers.is_file_meta(file_blob(headers).read(0, 512)):
            return _headers.file_meta(blob.unpacked(), file_blob(headers), channel), (path, headers)
        return _single(blob.unpacked(), bare(path), sample_format, channel), (path,)


@contextlib.contextmanager
def _about(name: object) -> Iterator[None]:
    """The formats' modules say "it", and this says which file they mean."""
    try:
        yield
    except ValueError as error:
        raise ValueError(str(error) if str(name) in str(error) else f"{name}: {error}") from None


def _describing(data: Path) -> Path | None:
    """The SigMF metadata of a file that is not named .sigmf-data."""
    for stem in dict.fromkeys((bare(data), bare(data).with_suffix(""))):
        if meta := existing(Path(f"{stem}.sigmf-meta")):
            with _about(meta):
                dataset = _sigmf.load(file_blob(meta).unpacked())[0].get("core:dataset")
            if dataset in (data.name, bare(data).name) or not (
                dataset or existing(Path(f"{stem}.sigmf-data"))
            ):
                return meta
    return None


def _pair(
    meta: Path, data: Path | None, sample_format: str | None, channel: Channel
) -> tuple[Layout, tuple[Path, ...]]:
    files: list[Path] = []

    def find_data(name: str | None) -> Blob:
        if (file := (existing(meta.parent / name) if name else None) or data) is None:
            missing = meta.parent / name if name else sigmf_pair(meta)[0]
            raise ValueError(f"{missing} is missing; a SigMF recording needs both of its files")
        files.append(file)
        return file_blob(file).unpacked()

    with _about(meta):
        return _sigmf.layout(file_blob(meta).unpacked(), find_data, sample_format, channel), (
            *files,
            meta,
        )


def _single(blob: Blob, name: Path, sample_format: str | None, channel: Channel) -> Layout:
    head = blob.read(0, 512)
    if (arrays := variables(blob)) is not None:
        found = _arrays.layout(arrays, blob.name, channel)
    elif (members := blob.members()) is not None:
        return _archive(members, sample_format, channel)
    elif _headers.is_wav(head):
        found = _headers.wav(blob, name.name, channel)
    elif _headers.is_sdriq(head) or name.suffix.lower() == ".sdriq":
        found = _headers.sdriq(blob, channel)
    elif _headers.is_file_meta(head):
        found = _headers.file_meta(blob, None, channel)
    elif name.suffix == ".sigmf" or (
        name.suffix.lower() in (".wav", ".npy", ".mat") and not sample_format
    ):
        kind = "SigMF archive" if name.suffix == ".sigmf" else f"{name.suffix} file"
        raise ValueError(f"it is no {kind}; if it holds nothing but samples, rename it to .raw")
    else:
        return _raw.layout(blob, name, sample_format, channel)
    if sample_format:
        warnings.warn(
            f"{blob.name} tells its own sample format, so {sample_format} is not used", stacklevel=2
        )
    return found


def _archive(members: dict[str, Blob], sample_format: str | None, channel: Channel) -> Layout:
    # macOS adds a hidden companion to each file.
    paths = {
        path: blob
        for name, blob in members.items()
        if not (path := PurePosixPath(name)).name.startswith("._")
    }
    metas = [path for path in paths if path.suffix == ".sigmf-meta"]
    name, _, column = channel_text(channel).partition(":")
    if chosen := [path for path in metas if path.stem == name]:
        metas, channel = chosen[:1], column or None
    if len(metas) > 1:
        names = ", ".join(repr(path.stem[:40]) for path in metas[:5])
        raise ValueError(
            f"the archive has the recordings {names}; choose one with {CHANNEL_OPTION} NAME"
        )
    if not metas:
        raise ValueError("the archive has no SigMF recording; unpack it, and give one of its files")

    def find_data(name: str | None) -> Blob:
        path = metas[0].parent / name if name else metas[0].with_suffix(".sigmf-data")
        if path not in paths:
            raise ValueError(f"the archive lacks {path.name[:80]!r}")
        return paths[path]

    return _sigmf.layout(paths[metas[0]], find_data, sample_format, channel)
