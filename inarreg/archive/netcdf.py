"""Cubes as netCDF files."""

import atexit
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sized
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import BinaryIO

import numpy as np
import xarray as xr

from inarreg import progress
from inarreg.archive.encoding import encoding, for_storage, from_storage, storable
from inarreg.archive.export import export, is_export
from inarreg.archive.output import PathLike, check_output, replacing
from inarreg.archive.provenance import FORMAT_VERSION, kind_of
from inarreg.archive.seal import seal, seal_holds
from inarreg.errors import InarregError, warn

_BYTES_LOADED_AT_ONCE = 1 << 28
_BYTES_CACHED_A_VARIABLE = 1 << 23
_SERIES_A_LAZY_CHUNK = 1 << 15
# In the file alone. It outlives the seal when another program rewrites the file.
_SEALED = "inarreg_seal"
_OTHER_FORMATS = (".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet", ".html", ".pdf", ".png", ".gz", ".zip")


def save(cube: xr.Dataset, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a cube to a netCDF archive, or its results as rows of CSV or JSON.

    The file is written beside its target and then renamed, so a failure leaves any earlier file untouched.

    Parameters
    ----------
    cube
        What `scan`, `fit` or any other job returned, or a selection from it.
    path
        A name that ends in ``.csv`` or ``.json`` gets rows, which cannot be loaded again. Any other gets
        compressed netCDF that follows the CF conventions.
    overwrite
        Replace the file if it exists. A file that the cube was computed from is never replaced.

    Examples
    --------
    >>> import inarreg, pathlib, tempfile
    >>> cube = inarreg.scan(inarreg.example("coal"), "bernoulli/poisson")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     inarreg.save(cube, path := pathlib.Path(folder, "coal.csv"))
    ...     print(path.read_text()[:32])
    series,hypothesis,test,statistic
    """
    kind_of(cube)
    target = check_output(path, overwrite=overwrite, inputs=cube.encoding.get("sources", ()))
    if is_export(path):
        with progress.task("writing rows"):
            export(cube, target, Path(path).suffix)
        return
    if Path(path).suffix.lower() in _OTHER_FORMATS:
        warn(f"{path} will hold netCDF, whatever its name says: end it in .nc, or in .csv or .json for rows")
    stored = for_storage(cube).assign_attrs({_SEALED: "the file ends with the SHA-256 of what precedes it"})
    encodings = {name: encoding(name, variable) for name, variable in stored.variables.items()}
    with progress.task("writing the archive"), replacing(target) as temporary:
        with _streaming() if stored.chunks else nullcontext():
            stored.to_netcdf(nameable(temporary), engine="netcdf4", encoding=encodings)
        seal(temporary)


@progress.stage("loading the archive")
def load(path: PathLike) -> xr.Dataset:
    """Read a cube from an archive that this or an earlier release saved.

    Parameters
    ----------
    path
        The netCDF file. One that has been damaged since it was saved is refused.

    Returns
    -------
    xarray.Dataset
        The cube as it was saved. One of up to 256 MB is read into memory, and the file is closed. A larger one
        stays on the disk as Dask arrays until you close it.

    Examples
    --------
    >>> import inarreg, pathlib, tempfile
    >>> cube = inarreg.scan(inarreg.example("coal"), "bernoulli/poisson")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     inarreg.save(cube, path := pathlib.Path(folder, "coal.nc"))
    ...     inarreg.load(path).identical(cube)
    True
    """
    file = Path(path).expanduser()
    is_sealed = _check_file(file)
    try:
        with _small_cache():
            stored = xr.open_dataset(
                nameable(file), engine="netcdf4", decode_times=False, decode_timedelta=False
            )
        try:
            _check_format(stored, path)
            if stored.attrs.pop(_SEALED, None) and not is_sealed:
                warn(
                    f"another program has rewritten {path} since inarreg saved it, so its content cannot be "
                    "vouched for: `inarreg verify` compares a scan or a fit with a new run"
                )
            if stored.nbytes > _BYTES_LOADED_AT_ONCE and "series" in stored.dims:
                cube = from_storage(stored.chunk(series=_SERIES_A_LAZY_CHUNK))
                cube.set_close(stored.close)
            else:
                with stored:
                    cube = from_storage(stored.load())
            cube.encoding["source"] = str(file.absolute())
            return cube
        except BaseException:
            stored.close()
            raise
    except InarregError:
        raise
    except (OSError, RuntimeError, ValueError, AttributeError) as error:
        raise _damaged(file, str(error)) from None


def nameable(file: Path) -> Path:
    """The file, or a link to it if its path is not UTF-8, which netCDF insists on."""
    if storable(file.absolute()) == str(file.absolute()):
        return file
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    (folder / "cube.nc").symlink_to(file.absolute())
    return folder / "cube.nc"


@contextmanager
def _small_cache() -> Iterator[None]:
    """For the files opened meanwhile. netCDF keeps a cache for each variable, and a cube has many."""
    import netCDF4

    usual = netCDF4.get_chunk_cache()
    netCDF4.set_chunk_cache(_BYTES_CACHED_A_VARIABLE)
    try:
        yield
    finally:
        netCDF4.set_chunk_cache(*usual)


@contextmanager
def _streaming() -> Iterator[None]:
    """One writer, which is all that HDF5 takes."""
    import dask
    from dask.callbacks import Callback

    parts: Iterator[int] = iter(())

    def start(_: object, state: Mapping[str, Sized]) -> None:
        nonlocal parts
        parts = progress.through(range(len(state["ready"]) + len(state["waiting"])))

    with (
        _small_cache(),
        dask.config.set(scheduler="synchronous"),
        Callback(start_state=start, pretask=lambda *_: next(parts, 0)),
    ):
        yield


def _check_file(file: Path) -> bool:
    """Whether it is sealed."""
    if not file.is_file():
        raise InarregError(f"there is no file {file}: check the path")
    try:
        with file.open("rb") as opened:
            if _is_being_written(opened):
                raise InarregError(f"another program holds {file} open for writing: close it there first")
            signature, holds = opened.read(4), seal_holds(opened)
    except OSError as denied:
        raise InarregError(f"cannot read {file}: {denied.strerror}") from None
    if holds is False:
        raise _damaged(file, "its content does not match its digest")
    if not signature.startswith((b"\x89HDF", b"CDF")):
        of_rows = ". A cube written as CSV or JSON cannot be read back" if is_export(file) else ""
        raise InarregError(
            f"{file} is not a netCDF file: give a cube written by `inarreg scan -o CUBE.nc` or inarreg.save{of_rows}"
        )
    return bool(holds)


def _is_being_written(opened: BinaryIO) -> bool:
    """By the lock that HDF5 takes. Windows refuses to read such a file at all."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(opened, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:  # or else the file system has no locks
        return isinstance(error, BlockingIOError)
    return False


def _check_format(stored: xr.Dataset, path: PathLike) -> None:
    found = stored.attrs.get("inarreg_format")
    if not isinstance(found, int | np.integer) or not {"inarreg_cube", "options"} <= set(stored.attrs):
        raise InarregError(
            f"{path} is netCDF, but not an inarreg cube. If it holds counts, scan it to make one"
        )
    if found > FORMAT_VERSION:
        raise InarregError(
            f"{path} has format version {found}, and this inarreg reads up to {FORMAT_VERSION}: upgrade inarreg"
        )


def _damaged(file: Path, sign: str) -> InarregError:
    return InarregError(f"{file} is truncated or damaged ({sign}): copy it again, or make it again")
