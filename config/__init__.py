"""Example vehicles, settings and deployment files. Installed as `phasewise.config`; read with importlib.resources."""
