"""Decision diagrams: the compiled kernel, modules, variable ordering and the stored task library."""
