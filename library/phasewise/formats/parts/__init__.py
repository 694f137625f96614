"""Reads the parts lists that `components_from` names: CSV files and Excel workbooks."""
