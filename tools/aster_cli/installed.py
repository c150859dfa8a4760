"""Makes a user's build folder from an installation, which holds no secret: development keys,
firmware that is provisioned with them, and the examples signed with them."""

from dataclasses import replace
from pathlib import Path

from aster_cli import files, image, keys, paths, process, service
from aster_cli.errors import AsterError


def personalise(folder: Path) -> None:
    """Does its work on first use, and again after an upgrade. Existing keys are always kept."""
    if (folder / "firmware").exists():
        raise AsterError(f"{folder} is the build folder of a checkout; unset ASTER_BUILD_DIR")
    stamp = folder / ".stamp"
    if stamp.exists() and stamp.read_text() == fingerprint(folder):
        return
    process.progress(f"provisioning the firmware with your own development keys in {folder}")
    key_folder, images = folder / "keys", paths.prebuilt_dir() / "images"
    image.make_keys(key_folder)
    for name, target in (("images", images), ("kit", paths.installed_kit())):
        (folder / name).unlink(missing_ok=True)
        (folder / name).symlink_to(target)

    release = image.join(key_folder, images / "monitor.bin", images / "rmm.bin")
    debug = image.join(key_folder, images / "monitor-debug.bin", images / "rmm-debug.bin")
    for name, data in (("aster.bin", release.pack()), ("aster-debug.bin", debug.pack()),
                       ("bl31.bin", replace(release, rmm=b"").pack()), ("rmm.bin", release.rmm)):
        files.replace(folder / name, data, files.PRIVATE)

    signer = keys.load_private(key_folder / "signer.pem")
    (folder / "services").mkdir(exist_ok=True)
    for file in paths.prebuilt_dir().glob("services/*.svc"):
        signed = service.pack(service.read(file).service, signer)
        files.replace(folder / "services" / file.name, signed)
    stamp.write_text(fingerprint(folder))


def fingerprint(folder: Path) -> str:
    """Changes when an input changes, and when an output is changed or removed."""
    watched = [*paths.prebuilt_dir().glob("*/*"), *folder.glob("*.bin"), *folder.glob("keys/*"),
               *folder.glob("services/*"), *folder.glob("images"), *folder.glob("kit")]
    return "".join(f"{str(file)!a} {file.lstat().st_size} {file.lstat().st_ctime_ns}\n"
                   for file in sorted(watched))
