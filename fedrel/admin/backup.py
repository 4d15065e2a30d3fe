"""Copies all that a party needs into a new folder, from which its daemon can be started."""

import json
import os
import shutil
import tempfile
from pathlib import Path

from fedrel.admin.bundles import BUNDLE_SUFFIX
from fedrel.admin.party import Party
from fedrel.admin.upkeep import check_integrity, records_of
from fedrel.daemon import files
from fedrel.daemon.config import DaemonConfig
from fedrel.daemon.identity.cards import CARD_SUFFIX
from fedrel.daemon.records.database import copy_database, timestamp
from fedrel.dp_node.config import DomainConfig
from fedrel.dp_node.records.state import STATE_FILE
from fedrel.engine.errors import InputError
from fedrel.formats.readers.gis import SHAPEFILE_PARTS
from fedrel.sp_node.config import ServiceConfig

MANIFEST_VERSION = 1


def back_up(party: Party, target: Path) -> dict[str, str]:
    """Writes a backup, whole or not at all. The party's daemon may be running.

    For each file or folder that lies outside the party's folder, it returns the copy's path within
    the backup and the original's path.
    """
    files.check_new_folder(target)
    target = target.resolve()
    try:
        files.make_folder(target.parent)
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".backup-") as scratch:
            outside: dict[str, str] = {}
            for member in party.with_shared_pins():
                _copy_party(member, party.path.parent.resolve(), Path(scratch), outside)
            manifest = {"version": MANIFEST_VERSION, "time": timestamp(), "outside": outside}
            files.write_atomically(
                Path(scratch, files.BACKUP_MANIFEST), json.dumps(manifest, indent=2) + "\n", 0o600
            )
            for path in Path(scratch).rglob("*"):
                files.sync(path)
            files.rename_durably(Path(scratch), target)
    except OSError as error:
        place = error.filename or target
        raise InputError(f"no backup was made: {place}: {error.strerror}") from None
    return outside


def _copy_party(party: Party, root: Path, target: Path, outside: dict[str, str]) -> None:
    """Copies a party's files, and adds those that lie outside `root` to `outside`."""
    config, folder = party.config, party.path.parent.resolve()

    def place_of(name: str) -> Path:
        source = Path(os.path.normpath(folder / name))
        if source.is_relative_to(root):
            place = target / source.relative_to(root)
        else:
            place = target / "outside" / str(len(outside) + 1) / source.name
            outside[str(place.relative_to(target))] = str(source)
        place.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        return place

    for name, suffixes in ((config.keys, {".pem"}), (config.pins, {CARD_SUFFIX, BUNDLE_SUFFIX})):
        (place := place_of(name)).mkdir(mode=0o700, exist_ok=True)
        for path in (folder / name).iterdir():
            if path.suffix in suffixes or path.name == STATE_FILE:
                shutil.copy2(path, place)
    data_files = config.data_files if isinstance(config, DomainConfig | ServiceConfig) else []
    for name in dict.fromkeys([party.path.name, *data_files]):
        source, place = folder / name, place_of(name)
        (shutil.copytree if source.is_dir() else shutil.copy2)(source, place)
        for part in (x for suffix in SHAPEFILE_PARTS[1:] for x in (suffix, suffix.upper())):
            if source.suffix.lower() == ".shp" and source.with_suffix(part).exists():
                shutil.copy2(source.with_suffix(part), place.with_suffix(part))
    if isinstance(config, DaemonConfig):
        # A backup of damaged records would pass for a good one.
        check_integrity(party)
        if (folder / config.records).exists():
            copy_database(*records_of(party), place_of(config.records))
