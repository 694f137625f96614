"""What pyproject.toml cannot say: three source roots, config/ as package data, and the Cython kernel."""

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

ROOTS = {"phasewise": "library", "phasewise_daemon": "daemon", "phasewise_sim": "simulators"}

# Without fused multiply-add, ARM and x86 round alike, and so give the same orders and the same last digits.
FLAGS = ["-O2", "-g0", "-ffp-contract=off"]

kernel = Extension("phasewise.diagram.kernel", ["library/phasewise/diagram/kernel.pyx"], extra_compile_args=FLAGS)

setup(
    packages=[package for root in ROOTS.values() for package in find_packages(root)] + ["phasewise.config"],
    package_dir={package: f"{root}/{package}" for package, root in ROOTS.items()} | {"phasewise.config": "config"},
    ext_modules=cythonize([kernel], build_dir="build", language_level=3),
)
