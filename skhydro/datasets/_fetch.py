"""Download the public measurements that the manual's examples use."""

import os
from pathlib import Path
from urllib.parse import quote

from sklearn.utils import Bunch

from skhydro._utils._optional import import_extra
from skhydro._utils._typing import StrPath
from skhydro._utils._wording import quoted
from skhydro.datasets._sources import HYDRO_SCADA, PUMP_CAVITATION, Remote

_SERVER = "https://raw.githubusercontent.com"
_PATIENCE = 30  # seconds without an answer, after which the server counts as absent


def fetch_hydro_scada(
    name: str = "hoppen_unit_2",
    *,
    data_home: StrPath | None = None,
    download_if_missing: bool = True,
    server: str = _SERVER,
) -> Bunch:
    """Fetch the measured history of a hydro unit, as its historian exported it.

    The file is downloaded once from its source, checked against its checksum, and kept.
    The sources state no licence, so credit them and do not pass the files on.

    Parameters
    ----------
    name : str, default="hoppen_unit_2"
        "hoppen_unit_2" has 90 days of a small unit, with eleven temperatures, and
        "hoppen_unit_1" is its neighbour, which hardly ran. "pedras_unit_1" has seven
        days with vibration, and ends soon after a stop from full load.
        "zakucac_unit_D" has four hours of a large unit at 1 s, with the day first.
    data_home : path, default=None
        The folder in which the files are kept. The default is the environment variable
        ``SKHYDRO_DATA``, or else the user's cache folder.
    download_if_missing : bool, default=True
        If False, a file that is not yet kept is an error.
    server : str, default="https://raw.githubusercontent.com"
        The address of a mirror that has the same paths.

    Returns
    -------
    data : Bunch
        path : Path
            The file, which :func:`~skhydro.io.read_history` reads.
        credit : str
            Who published it, and where.

    Raises
    ------
    OSError
        If the file cannot be downloaded, or is not the one that was published.

    See Also
    --------
    make_plant_history : Simulates a history, and needs no download.
    """
    if name not in HYDRO_SCADA:
        raise ValueError(f"name must be one of {quoted(HYDRO_SCADA)}, not {name!r}.")
    remote = HYDRO_SCADA[name]
    path = _fetch(remote, data_home, download_if_missing, server)
    return Bunch(path=path, credit=_credit(remote))


def fetch_pump_cavitation(
    *,
    data_home: StrPath | None = None,
    download_if_missing: bool = True,
    server: str = _SERVER,
) -> Bunch:
    """Fetch five measured recordings of a pump that is throttled until it cavitates.

    Each has 5.1 s of four accelerometers and a microphone, at 6,400 Hz and 1000 r/min.
    The source states no licence, so credit it and do not pass the files on.

    Parameters
    ----------
    data_home, download_if_missing, server
        As in :func:`fetch_hydro_scada`.

    Returns
    -------
    data : Bunch
        paths : list of Path
            The files, which :func:`~skhydro.io.read_waveform` reads. The first is the
            healthy one.
        flow_reduction : list of int
            The author's valve setting for each, in per cent.
        credit : str
            Who published them, and where.

    Raises
    ------
    OSError
        If a file cannot be downloaded, or is not the one that was published.

    See Also
    --------
    make_ramp : Simulates a turbine's load ramp, and needs no download.
    """
    remotes = list(PUMP_CAVITATION.values())
    return Bunch(
        paths=[
            _fetch(each, data_home, download_if_missing, server) for each in remotes
        ],
        flow_reduction=list(PUMP_CAVITATION),
        credit=_credit(remotes[0]),
    )


def _credit(remote: Remote) -> str:
    owner = remote.repository.partition("/")[0]
    return f"Published by {owner} at https://github.com/{remote.repository}."


def _fetch(
    remote: Remote, data_home: StrPath | None, download: bool, server: str
) -> Path:
    pooch = import_extra("pooch", "io", "Fetching data")
    home = data_home or os.environ.get("SKHYDRO_DATA") or pooch.os_cache("skhydro")
    path = Path(home, remote.file).expanduser()
    if path.is_file() and pooch.file_hash(path) == remote.sha256:
        return path
    url = (
        f"{server.rstrip('/')}/{remote.repository}/{remote.commit}/{quote(remote.path)}"
    )
    by_hand = f"You can also download {url} elsewhere, and save it as {path}."
    if not download:
        raise OSError(
            f"{path} is missing or damaged, and download_if_missing is False. {by_hand}"
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    downloader = pooch.HTTPDownloader(timeout=_PATIENCE)
    try:
        pooch.retrieve(
            url, remote.sha256, path.name, path.parent, downloader=downloader
        )
    except ValueError as error:
        raise OSError(
            f"The download of {path.name} does not match its checksum, so it was not "
            f"kept. A proxy may have sent a page of its own. {by_hand}"
        ) from error
    except OSError as error:
        raise OSError(
            f"{path.name} could not be downloaded ({type(error).__name__}). Check that "
            f"this computer is online. {by_hand}"
        ) from error
    return path
