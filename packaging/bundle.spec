"""What PyInstaller puts into the bundle. bundle.py runs this."""

import importlib.util
import py_compile
import runpy
import shutil
import sys
from pathlib import Path

import PyInstaller
from PyInstaller.building.api import COLLECT, EXE, PYZ
from PyInstaller.building.build_main import Analysis
from PyInstaller.building.osx import BUNDLE
from PyInstaller.config import CONF
from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata
from PySide6.QtGui import QImageReader

import kuracore
from kuracore.api.precompiling.compiler_server import COMPILE_FLAG
from kuracore.locations import resource
from kuracore.simulation.user_code.step_process import SERVE_FLAG

work = Path(CONF["workpath"])
scripts = {"kurascope": "kurascope.launch", "kuracore": "kuracore.cli"}
servers = {
    SERVE_FLAG: "kuracore.simulation.user_code.step_server",
    COMPILE_FLAG: "kuracore.api.precompiling.compiler_server",
}
for name, module in scripts.items():
    lines = ["import sys"]
    for flag, server in servers.items():
        lines += [
            f"if sys.argv[1:] == [{flag!r}]:",
            f"    from {server} import serve",
            "    serve()",
        ]
    lines += [f"from {module} import main", "raise SystemExit(main())"]
    (work / f"run_{name}.py").write_text("\n".join(lines) + "\n")

icon, drawing = str(work / "icon.png"), QImageReader(str(resource("icon.svg")))
drawing.setScaledSize(drawing.size() * 8)
drawing.read().save(icon)  # PyInstaller makes the .ico or .icns of it

# They end in .py, and so do not count as data.
templates = [(str(resource("methods") / "*.py"), "kuracore/resources/methods")]
found = Analysis(
    [str(work / f"run_{name}.py") for name in scripts],
    datas=collect_data_files("kuracore") + templates + copy_metadata("kurascope", recursive=True),
    hiddenimports=collect_submodules("kuracore"),
    # GNU Readline is under the GPL, and of no use here. The extras serve only users' scripts.
    excludes=["tkinter", "readline", "pandas", "xarray"],
    hooksconfig={"matplotlib": {"backends": ["Agg", "PDF", "SVG"]}},
    # Numba names and dates its cache by the kernels' sources.
    module_collection_mode={"kuracore": "py"},
)
# Graphics drivers come from the user's system, and need that system's own versions of these.
of_the_system = ("libstdc++.so", "libgcc_s.so", "libgbm.so", "libdrm", "libglapi.so", "libX11")
binaries = [entry for entry in found.binaries if not entry[0].startswith(of_the_system)]

notices, datas = work / "licences", list(found.datas)
sources = [Path(entry[1]) for entry in (*found.pure, *binaries, *datas) if entry[2] != "SYMLINK"]
sources += [Path(entry[1]) for entry in found.scripts]  # with the hooks that run at the start
sources.append(Path(PyInstaller.__file__))  # for its loader, which is in each program
write_notices = runpy.run_path(str(Path(CONF["specpath"], "notices.py")))["write_notices"]
for library in write_notices(notices, sources):
    print(f"WARNING: no licence notice was found for {library}", file=sys.stderr)
if sys.platform == "darwin":  # nothing may be added to an application once it is sealed
    files = [path for path in notices.rglob("*") if path.is_file()]
    datas += [(str(path.relative_to(work)), str(path), "DATA") for path in files]

# A bundle writes no bytecode, so without this it would compile all of kuracore at every start.
for target, source, _ in found.datas:
    if Path(target).parts[0] == "kuracore" and target.endswith(".py"):
        cached = importlib.util.cache_from_source(target)
        by_hash = py_compile.PycInvalidationMode.CHECKED_HASH  # unpacking changes the dates
        made = str(work / "bytecode" / cached)  # the program `kuracore` takes that name in `work`
        py_compile.compile(source, made, target, True, invalidation_mode=by_hash)
        datas.append((cached, made, "DATA"))

# PyInstaller's hooks run at every start. These import what nothing here needs, or give matplotlib
# a new folder, so that it searches all the fonts again.
needless = ["pyi_rth_setuptools", "pyi_rth_pkgres", "pyi_rth_mplconfig"]
left_out = {
    "kurascope": ["run_kuracore", *needless],
    "kuracore": ["run_kurascope", "pyi_rth_pyside6", *needless],
}
modules = PYZ(found.pure)
programs = [
    EXE(
        modules,
        [script for script in found.scripts if script[0] not in left_out[name]],
        exclude_binaries=True,
        name=name,
        console=name == "kuracore",
        icon=None if sys.platform == "linux" else icon,
    )
    for name in scripts
]
folder = COLLECT(*programs, binaries, datas, name="kurascope")
if sys.platform == "darwin":
    documents = {
        "CFBundleTypeName": "Kurascope experiment or run",
        "CFBundleTypeExtensions": ["toml", "h5"],
        "CFBundleTypeRole": "Editor",
        "LSHandlerRank": "Alternate",
    }
    BUNDLE(
        folder,
        name="Kurascope.app",
        icon=icon,
        version=kuracore.__version__,
        info_plist={
            "CFBundleExecutable": "kurascope",
            "CFBundleDocumentTypes": [documents],
            "LSBackgroundOnly": False,
            "NSHighResolutionCapable": True,
        },
    )
else:
    shutil.copytree(notices, Path(folder.name, "licences"))
