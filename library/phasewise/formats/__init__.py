"""The file formats of a model, each with its reader beside its writer."""
