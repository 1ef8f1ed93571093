"""Builds the wheel with the standard library alone, so that installing needs no network."""

import base64
import hashlib
import tarfile
import tomllib
import zipfile
from pathlib import Path

HERE = Path(__file__).parent
PROJECT = tomllib.loads((HERE / "pyproject.toml").read_text())["project"]
STEM = f"{PROJECT['name']}-{PROJECT['version']}"
METADATA = "".join(
    f"{key}: {value}\n"
    for key, value in [
        ("Metadata-Version", "2.1"),
        ("Name", PROJECT["name"]),
        ("Version", PROJECT["version"]),
        ("Summary", PROJECT["description"]),
        ("License", PROJECT["license"]["text"]),
        ("Requires-Python", PROJECT["requires-python"]),
        *[("Requires-Dist", name) for name in PROJECT["dependencies"]],
    ]
)


def package_files() -> list[Path]:
    return sorted(path for path in (HERE / "sparsepeel").iterdir() if path.is_file())


def build_wheel(wheel_directory: str, *_: object, **__: object) -> str:
    info = f"{STEM}.dist-info"
    files = {f"sparsepeel/{path.name}": path.read_bytes() for path in package_files()}
    files[f"{info}/METADATA"] = METADATA.encode()
    files[f"{info}/WHEEL"] = b"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    record = f"{info}/RECORD,,\n"
    name = f"{STEM}-py3-none-any.whl"
    with zipfile.ZipFile(Path(wheel_directory) / name, "w", zipfile.ZIP_DEFLATED) as wheel:
        for path, data in files.items():
            digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
            record += f"{path},sha256={digest},{len(data)}\n"
            wheel.writestr(path, data)
        wheel.writestr(f"{info}/RECORD", record)
    return name


def build_sdist(sdist_directory: str, *_: object, **__: object) -> str:
    name = f"{STEM}.tar.gz"
    with tarfile.open(Path(sdist_directory) / name, "w:gz") as archive:
        for path in [HERE / "pyproject.toml", Path(__file__), *package_files()]:
            archive.add(path, f"{STEM}/{path.relative_to(HERE)}")
    return name
