"""What pyproject.toml cannot say: three source roots, config/ as package data, and the Cython extensions."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

ROOTS = {"phasewise": "library", "phasewise_daemon": "daemon", "phasewise_sim": "simulators"}

extensions = [
    Extension(f"phasewise.diagram.{source.stem}", [source.as_posix()], extra_compile_args=["-O3", "-g0"])
    for source in sorted(Path("library/phasewise/diagram").glob("*.pyx"))
]

setup(
    packages=[package for root in ROOTS.values() for package in find_packages(root)] + ["phasewise.config"],
    package_dir={package: f"{root}/{package}" for package, root in ROOTS.items()} | {"phasewise.config": "config"},
    ext_modules=cythonize(extensions, build_dir="build", include_path=["library"], language_level=3),
)
