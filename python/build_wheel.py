"""Builds the package with the standard library alone, so that installing needs no network."""

import base64
import hashlib
import io
import tarfile
import tomllib
import zipfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
PROJECT = tomllib.loads((HERE / "pyproject.toml").read_text("utf-8"))["project"]
STEM = f"{PROJECT['name']}-{PROJECT['version']}"
EXTRAS = PROJECT["optional-dependencies"]
LICENCES = ["LICENSE", "NOTICES"]
WHEEL = b"Wheel-Version: 1.0\nGenerator: sparsepeel\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


def metadata() -> bytes:
    fields = [
        ("Metadata-Version", "2.2"),
        ("Name", PROJECT["name"]),
        ("Version", PROJECT["version"]),
        ("Summary", PROJECT["description"]),
        ("License", PROJECT["license"]["text"]),
        ("Requires-Python", PROJECT["requires-python"]),
        *[("Requires-Dist", name) for name in PROJECT["dependencies"]],
        *[("Provides-Extra", extra) for extra in EXTRAS],
        *[
            ("Requires-Dist", f'{name}; extra == "{extra}"')
            for extra, names in EXTRAS.items() for name in names
        ],
        ("Description-Content-Type", "text/markdown"),
    ]
    header = "".join(f"{key}: {value}\n" for key, value in fields)
    return f"{header}\n".encode() + (HERE / PROJECT["readme"]).read_bytes()


def package_files() -> dict[str, bytes]:
    paths = sorted(path for path in (HERE / "sparsepeel").iterdir() if path.is_file())
    return {f"sparsepeel/{path.name}": path.read_bytes() for path in paths}


def write_wheel(directory: str, content: dict[str, bytes]) -> str:
    info, name = f"{STEM}.dist-info", f"{STEM}-py3-none-any.whl"
    files = {
        **content,
        **{f"{info}/licenses/{licence}": (HERE / licence).read_bytes() for licence in LICENCES},
        f"{info}/METADATA": metadata(),
        f"{info}/WHEEL": WHEEL,
    }
    record = ""
    for path, data in files.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
        record += f"{path},sha256={digest},{len(data)}\n"
    files[f"{info}/RECORD"] = f"{record}{info}/RECORD,,\n".encode()
    with zipfile.ZipFile(Path(directory) / name, "w") as wheel:
        for path, data in files.items():
            member = zipfile.ZipInfo(path)
            member.external_attr = 0o100644 << 16  # A plain file that all may read.
            wheel.writestr(member, data, zipfile.ZIP_DEFLATED)
    return name


def build_wheel(wheel_directory: str, *_: object, **__: object) -> str:
    return write_wheel(wheel_directory, package_files())


def build_editable(wheel_directory: str, *_: object, **__: object) -> str:
    return write_wheel(wheel_directory, {"sparsepeel.pth": f"{HERE}\n".encode()})


def build_sdist(sdist_directory: str, *_: object, **__: object) -> str:
    name = f"{STEM}.tar.gz"
    own = ["pyproject.toml", "build_wheel.py", PROJECT["readme"], *LICENCES]
    files = {path: (HERE / path).read_bytes() for path in own} | package_files()
    with tarfile.open(Path(sdist_directory) / name, "w:gz", format=tarfile.PAX_FORMAT) as archive:
        for path, data in {**files, "PKG-INFO": metadata()}.items():
            member = tarfile.TarInfo(f"{STEM}/{path}")
            member.size, member.mtime = len(data), int((HERE / "pyproject.toml").stat().st_mtime)
            archive.addfile(member, io.BytesIO(data))
    return name
